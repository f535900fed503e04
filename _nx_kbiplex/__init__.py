"""What NetworkX loads while it is being imported.

``nx.Graph``, ``nx.config`` and ``bipartite`` do not exist yet at that point, and every NetworkX
user pays for what happens here. So these modules import only the standard library at the top.
"""

from typing import Any

__version__ = "0.1.0"

BACKEND = "kbiplex"


def get_info() -> dict[str, Any]:
    """Describe the backend to NetworkX, and arrange for its functions to join ``bipartite``."""
    from _nx_kbiplex import functions, hook

    hook.install()
    return {
        "backend_name": BACKEND,
        "project": "nx-kbiplex",
        "package": "nx_kbiplex",
        "short_summary": "Exact maximum k-biplex search in bipartite graphs.",
        "functions": {name: {} for name in functions.__all__},
        "default_config": {"n_jobs": None},
    }
