"""The largest input that is accepted. Anything larger is a slip that would exhaust the machine."""

ORDER = 100
FILTER_PASSES = 1_000
FRAMES = 1_000_000
PROBES = 100_000
STEPS = 10**9
OPEN_ENDED_STEPS = 10**15  # for a run that may well end before it has taken them
OPERATIONS = 30_000  # that one method of an equation records
DERIVATION_STEPS = 300_000  # to derive the waves along one axis, before a bound takes their place
