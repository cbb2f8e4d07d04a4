"""A case whose names would be markup, if anything took them for it."""

from small_cases import chain

from restorekit.case.parts import Bus, Crew, Fault, Line, Load, Unit

ODD = '<b>&"x'


def odd_case():
    return chain(
        name=f"</script>{ODD} $1 $2",
        buses=[Bus(name, x, x % 2) for x, name in enumerate(["S", "A", ODD, "C"])],
        lines=[Line("SA", "S", "A"), Line(ODD, "A", ODD), Line("BC", ODD, "C")],
        loads=[Load("A", 100, 0, 10), Load(ODD, 100, 0, 20), Load("C", 100, 0, 5)],
        crews=[Crew(f"{ODD}1", "D")],
        faults=[Fault(f"{ODD}2", "SA", 2, 2), Fault("F2", "BC", 3, 3)],
        units=[Unit("G", "D", 50)],
        access_points=[ODD],
    )
