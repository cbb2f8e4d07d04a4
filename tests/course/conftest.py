"""Run each lesson and its solutions under nbval, in one kernel. ``pytest tests/course -k 04_`` runs one."""

from collections import defaultdict

import nbformat
import pytest
from course.lessons import LESSONS, is_compile_notice, session, solutions_of
from nbval.plugin import IPyNbCell, IPyNbFile, find_metadata_tags


def pytest_collect_file(file_path, parent):
    """The notebooks are copied to students, so they are collected from here and not from their own folder."""
    if file_path.name == "lessons.py":
        return Course.from_parent(parent, path=file_path)


class Course(pytest.File):
    def collect(self):
        self.add_marker("slow")
        return [Lesson.from_parent(self, path=path) for path in LESSONS]


class Lesson(IPyNbFile):
    def collect(self):
        self.nb = nbformat.read(self.path, 4)
        for number, (name, cell) in enumerate(session(self.nb, nbformat.read(solutions_of(self.path), 4))):
            options = defaultdict(bool, {"check": True} | dict(find_metadata_tags(cell.metadata)))
            yield Cell.from_parent(self, name=name, cell_num=number, cell=cell, options=options)


class Cell(IPyNbCell):
    def compare_outputs(self, test, ref, skip_compare=None):
        return super().compare_outputs([out for out in test if not is_compile_notice(out)], ref, skip_compare)
