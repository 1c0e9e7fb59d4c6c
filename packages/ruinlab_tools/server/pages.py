"""The server's routes. A request names a chapter and a run, and never a path."""

import time
from collections.abc import Iterable

from flask import Flask, render_template
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from ruinlab_tools.reruns.chapters import Chapter
from ruinlab_tools.server import form as forms
from ruinlab_tools.server.access import Access
from ruinlab_tools.server.comparison import readings
from ruinlab_tools.server.form_pages import FormPages
from ruinlab_tools.server.guards import guard
from ruinlab_tools.server.limits import MB
from ruinlab_tools.server.run_pages import RunPages
from ruinlab_tools.server.runs import Runs


def create_app(chapters: Iterable[Chapter], runs: Runs, access: Access) -> Flask:
    app = Flask(__package__)
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals.update(
        options=forms.options, LOST=forms.LOST, readings=readings, limits=runs.limits, MB=MB
    )
    app.jinja_env.filters["clock"] = lambda when: time.strftime("%H:%M", time.localtime(when))
    # Room for an upload somewhat over its limit, which can then be explained beside its field.
    app.config["MAX_CONTENT_LENGTH"] = 2 * runs.limits.upload_bytes + MB
    guard(app, access, runs.store.is_from_before)
    form_pages = FormPages({chapter.name: chapter for chapter in chapters}, runs)
    run_pages = RunPages(form_pages, runs)
    app.get("/")(form_pages.contents)
    app.get("/<name>")(form_pages.form)
    app.post("/<name>")(form_pages.submit)
    app.get("/<name>/read")(form_pages.read)
    app.get("/<name>/example/<parameter>")(form_pages.example)
    app.get("/<name>/compare")(run_pages.compare)
    app.get("/<name>/<key>")(run_pages.run)
    app.get("/<name>/<key>/status")(run_pages.status)
    app.post("/<name>/<key>/cancel")(run_pages.cancel)
    app.get("/<name>/<key>/files/<file>")(run_pages.download)

    @app.errorhandler(HTTPException)
    def explain(error: HTTPException) -> ResponseReturnValue:
        if isinstance(error, RequestEntityTooLarge):
            limit = runs.limits.upload_bytes / MB
            error.description = (
                f"The form is too large. An upload may have {limit:g} MB. Go back, and choose "
                "another file."
            )
        return render_template("error.html", error=error), error.code or 500

    return app
