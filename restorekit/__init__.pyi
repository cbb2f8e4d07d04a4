"""The public names. Type checkers and editors read this file, and so does ``__init__.py``."""

from . import mip as mip
from . import plots as plots
from . import studies as studies
from . import textbook as textbook
from .advice.advise import advise as advise
from .advice.situation import situation as situation
from .case.case import Case as Case
from .case.errors import CaseError as CaseError
from .folders.load import load_case as load_case
from .policies.fixed_routes import FixedRoutes as FixedRoutes
from .policies.hindsight import hindsight as hindsight
from .policies.mpc import MPC as MPC
from .policies.plan_search.policy import PlanSearch as PlanSearch
from .policies.priority.policy import Priority as Priority
from .policies.rollout.policy import Rollout as Rollout
from .policies.rollout.value import Value as Value
from .policies.two_stage import TwoStage as TwoStage
from .sim.action import Action as Action
from .sim.observation import Observation as Observation
from .sim.restoration import Restoration as Restoration
from .sim.restoration import simulate as simulate
from .sim.result import Result as Result
from .storms.storm import storm as storm
from .studies.run import study as study
from .widgets.explorer import Explorer as Explorer

__version__: str
