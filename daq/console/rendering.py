"""Templates, which escape all that is put into them."""

from functools import cache

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from daq import __version__
from daq.clock import as_iso, duration_text
from daq.console import diagram
from daq.console.forms import label_of
from daq.console.presenting import key_of
from daq.report.notation import symbol
from daq.uncertainty import rounded


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("daq.console"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "duration": duration_text,
        "iso": as_iso,
        "symbol": lambda unit: symbol(unit or ""),
    }
    environment.filters |= {"label": label_of, "key": key_of, "number": format}
    environment.globals |= {"version": __version__, "rounded": rounded}
    environment.globals |= {"box_width": diagram.BOX_WIDTH, "box_height": diagram.BOX_HEIGHT}
    return environment


def render(request: Request, template: str, code: int = 200, /, **context: object) -> HTMLResponse:
    right = getattr(request.state, "right", None)
    shared: dict[str, object] = {"right": right, "may_operate": right == "operate", "current": []}
    shared |= {"site": request.app.state.console.site, "query": request.query_params}
    return HTMLResponse(_templates().get_template(template).render(shared | context), code)
