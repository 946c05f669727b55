from .assembly import Assembly as Assembly
from .assembly import assemble as assemble
from .order import connection_order as connection_order
from .reciprocal import ReciprocalAssembly as ReciprocalAssembly
from .reciprocal import assemble_reciprocal as assemble_reciprocal
