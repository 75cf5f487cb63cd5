from ._api import run_file as run_file, run_job as run_job
from ._assess import assess as assess
from ._commands import commands as commands, inspect_options as inspect_options
from ._inspect import inspect_file as inspect_file, inspection as inspection
from ._rounds import ask as ask, ask_file as ask_file, tell as tell, tell_file as tell_file
