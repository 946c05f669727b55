from .faults import Fault as Fault
from .served import ServedBench as ServedBench
from .served import serve_bench as serve_bench
