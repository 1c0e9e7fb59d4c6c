"""The server's pages. A request names a chapter and a run, and never a path."""

import time
from collections.abc import Iterable
from typing import Any

from flask import (
    Flask,
    Response,
    abort,
    redirect,
    render_template,
    request,
    send_file,
    session,
    url_for,
)
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from ruinlab_tools.reruns.chapters import Chapter
from ruinlab_tools.server import form as forms
from ruinlab_tools.server.access import Access
from ruinlab_tools.server.form import Form
from ruinlab_tools.server.guards import guard
from ruinlab_tools.server.limits import MB
from ruinlab_tools.server.runs import Busy, Run, Runs

# A run's pages quote their visitor's text. They get an origin of their own, with no way to ours.
_SANDBOX = (
    "sandbox allow-scripts allow-downloads allow-modals allow-popups "
    "allow-popups-to-escape-sandbox; frame-ancestors 'none'"
)
_NO_RUN = (
    "This browser has no such run. A run is shown only where it was started, "
    "and old runs are deleted."
)


def create_app(chapters: Iterable[Chapter], runs: Runs, access: Access) -> Flask:
    app = Flask(__package__)
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals.update(
        as_text=forms.as_text, options=forms.options, limits=runs.limits, MB=MB
    )
    app.jinja_env.filters["clock"] = lambda when: time.strftime("%H:%M", time.localtime(when))
    # Room for an upload somewhat over its limit, which can then be explained beside its field.
    app.config["MAX_CONTENT_LENGTH"] = 2 * runs.limits.upload_bytes + MB
    guard(app, access)
    pages = _Pages({chapter.name: chapter for chapter in chapters}, runs)
    app.get("/")(pages.contents)
    app.get("/<name>")(pages.form)
    app.post("/<name>")(pages.submit)
    app.get("/<name>/<key>")(pages.run)
    app.get("/<name>/<key>/status")(pages.status)
    app.post("/<name>/<key>/cancel")(pages.cancel)
    app.get("/<name>/<key>/files/<file>")(pages.download)

    @app.errorhandler(HTTPException)
    def explain(error: HTTPException) -> ResponseReturnValue:
        if isinstance(error, RequestEntityTooLarge):
            limit = runs.limits.upload_bytes / MB
            error.description = f"The form is too large. An upload may have {limit:g} MB."
        return render_template("error.html", error=error), error.code or 500

    return app


class _Pages:
    def __init__(self, chapters: dict[str, Chapter], runs: Runs) -> None:
        self._chapters = chapters
        self._runs = runs

    def contents(self) -> str:
        mine = [run for run in self._runs.of(session["visitor"]) if run.state != "refused"]
        return render_template("contents.html", chapters=self._chapters.values(), runs=mine[::-1])

    def form(self, name: str) -> str:
        """Filled with the defaults or, given `?like=RUN`, with the values of that run."""
        chapter = self._chapter(name)
        run = self._runs.find(session["visitor"], chapter, request.args.get("like", ""))
        return _form_page(chapter, run.form if run else Form(), run)

    def submit(self, name: str) -> ResponseReturnValue:
        chapter = self._chapter(name)
        earlier, gone = self._kept_uploads(chapter)
        limits = self._runs.limits
        form, uploads = forms.read_form(chapter, request.form, request.files, earlier, limits)
        for parameter in gone - form.values.keys():
            form.errors.setdefault(parameter, "the upload has been deleted; choose the file again")
        run = None
        try:
            if uploads or not form.errors:
                run = self._runs.store(session["visitor"], chapter, form, uploads)
            if form.errors or not run:
                return _form_page(chapter, form, run), 422
            self._runs.start(run)
        except Busy as busy:
            return _form_page(chapter, form, run, str(busy)), 429
        return redirect(url_for("run", name=name, key=run.key), 303)

    def run(self, name: str, key: str) -> ResponseReturnValue:
        """The progress, and then the chapter; or the form again, with the cause of a failure."""
        run = self._run(name, key)
        if run.unfinished:
            return render_template("progress.html", run=run, status=self._status(run))
        if run.state == "done":
            links = render_template("links.html", run=run, files=run.files)
            report = (run.folder / f"{name}.html").read_text("utf-8")
            page = report.replace("<body>", f"<body>\n{links}", 1)
            return Response(page, headers={"Content-Security-Policy": _SANDBOX})
        if run.state == "failed":
            if culprit := forms.field_at_fault(run.chapter, run.form, run.error):
                form = Form(run.form.texts, run.form.values, {culprit: run.error})
                return _form_page(run.chapter, form, run)
            return _form_page(run.chapter, run.form, run, f"The run stopped: {run.error}.")
        notice = "The run was cancelled." if run.state == "cancelled" else ""
        return _form_page(run.chapter, run.form, run, notice)

    def status(self, name: str, key: str) -> dict[str, Any]:
        return self._status(self._run(name, key))

    def cancel(self, name: str, key: str) -> ResponseReturnValue:
        self._runs.cancel(self._run(name, key))
        return redirect(url_for("run", name=name, key=key), 303)

    def download(self, name: str, key: str, file: str) -> Response:
        run = self._run(name, key)
        if file not in run.files:
            abort(404, "The run wrote no such file.")
        response = send_file(run.folder / file, as_attachment=file.endswith(".ipynb"))
        response.headers["Cache-Control"] = "private, no-cache"
        if file.endswith(".html"):
            response.headers["Content-Security-Policy"] = _SANDBOX
            if "save" in request.args:
                response.headers.set("Content-Disposition", "attachment", filename=file)
        return response

    def _chapter(self, name: str) -> Chapter:
        return self._chapters.get(name) or abort(404, "The book has no such chapter.")

    def _run(self, name: str, key: str) -> Run:
        return self._runs.find(session["visitor"], self._chapter(name), key) or abort(404, _NO_RUN)

    def _kept_uploads(self, chapter: Chapter) -> tuple[dict[str, tuple[str, bytes]], set[str]]:
        """The earlier uploads that the form asks for, and the names of any that are gone."""
        kept, gone = {}, set()
        for name, parameter in chapter.parameters.items():
            if parameter.is_file and (key := request.form.get(f"keep:{name}")):
                run = self._runs.find(session["visitor"], chapter, key)
                if run and (file := run.form.values.get(name)):
                    kept[name] = (file, (run.folder / file).read_bytes())
                else:
                    gone.add(name)
        return kept, gone

    def _status(self, run: Run) -> dict[str, Any]:
        place, (cell, cells) = self._runs.place(run), run.progress
        if place:
            text = f"Waiting: number {place} in the queue."
        elif run.cancel.is_set():
            text = "Cancelling."
        else:
            text = f"Running: step {cell} of {cells}." if cells else "Starting."
        fraction = cell / cells if cells else 0
        return {"state": run.state, "place": place, "fraction": fraction, "text": text}


def _form_page(chapter: Chapter, form: Form, run: Run | None, notice: str = "") -> str:
    partial = run.files if run and run.state == "failed" else []
    return render_template(
        "form.html", chapter=chapter, form=form, run=run, notice=notice, partial=partial
    )
