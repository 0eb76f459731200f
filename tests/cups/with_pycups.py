"""Makes the calls of Odoo, Frappe and cups_exporter; shows what they read."""

from typing import Any, Callable

import cups

PRINTER_KEYS = [
    "printer-info", "printer-uri-supported", "printer-make-and-model",
    "printer-location", "device-uri", "printer-state", "printer-state-reasons",
    "printer-is-shared",
]
JOB_KEYS = ["job-name", "job-state", "job-priority"]
server = cups.Connection()


def show(what: str, call: Callable[[], Any]) -> None:
    try:
        print("$", what, call())
    except cups.IPPError as error:
        print("$", what, "IPP status", error.args[0])


def printers() -> list[Any]:
    found = sorted(server.getPrinters().items())
    return [(name, [one[key] for key in PRINTER_KEYS]) for name, one in found]


def jobs(**choice: Any) -> list[Any]:
    wanted = JOB_KEYS + ["job-id", "printer-uri", "job-media-progress",
                         "time-at-creation", "time-at-completed"]
    found = server.getJobs(requested_attributes=wanted, **choice)
    return [(number, [job[key] for key in JOB_KEYS],
             job["printer-uri"].split("/")[-2], job["time-at-creation"] > 0)
            for number, job in sorted(found.items())]


def attributes(name: str, *keys: str) -> list[Any]:
    found = server.getPrinterAttributes(name)
    return [found.get(key) for key in keys]


show("no printers", printers)
show("no default", server.getDefault)
for queue in ["Q", "other"]:
    server.addPrinter(queue, device="file:///dev/null", info="Zebra №2")
    server.acceptJobs(queue)
    server.disablePrinter(queue, reason="No labels")
server.setPrinterLocation("q", "Dock 4")
server.setPrinterShared("other", False)
server.setPrinterErrorPolicy("Q", "abort-job")
server.setPrinterUsersDenied("Q", ["eve"])
server.addPrinterOptionDefault("Q", "number-up", "2")
server.addPrinterToClass("Q", "K")
server.addPrinterToClass("other", "K")
server.acceptJobs("K")
server.enablePrinter("K")
server.setDefault("Q")
show("printers", printers)
show("classes", server.getClasses)
show("default", server.getDefault)
show("destinations", lambda: sorted(str(key) for key in server.getDests()))
show("attributes", lambda: attributes(
    "Q", "printer-error-policy", "requesting-user-name-denied",
    "number-up-default", "printer-state-message", "printer-is-accepting-jobs"))
server.deletePrinterOptionDefault("Q", "number-up")
show("a default is gone", lambda: attributes("Q", "number-up-default"))
show("unknown", lambda: attributes("nosuch", "printer-name"))
show("print", lambda: server.printFile("Q", "doc", "INV/7", {"raw": "True"}))
show("files", lambda: server.printFiles(
    "Q", ["doc", "doc"], "Two", {"copies": "2", "job-priority": "80"}))
show("held", lambda: server.printFile(
    "Q", "doc", "It's held", {"job-hold-until": "indefinite"}))
number = server.createJob("other", "Streamed", {})
server.startDocument("other", number, "part", cups.CUPS_FORMAT_RAW, 1)
server.writeRequestData(b"^XA^XZ", 6)
show("stream", lambda: (number, server.finishDocument("other")))
show("jobs", jobs)
server.setJobHoldUntil(1, "indefinite")
server.setJobHoldUntil(3, "no-hold")
server.moveJob(job_id=2, job_printer_uri="ipp://localhost/printers/other")
show("moved", lambda: server.getJobAttributes(2)["job-printer-uri"][-6:])
server.cancelJob(4)
show("cancel twice", lambda: server.cancelJob(4))
show("cancel unknown", lambda: server.cancelJob(99))
show("all", lambda: jobs(which_jobs="all"))
show("later", lambda: jobs(which_jobs="all", first_job_id=3))
show("completed", lambda: jobs(which_jobs="completed"))
show("own", lambda: jobs(my_jobs=True, limit=1))
server.cancelJob(1, purge_job=True)
server.cancelAllJobs("other")
show("left", jobs)
server.rejectJobs("Q", reason="Closed")
show("rejected", lambda: server.printFile("Q", "doc", "x", {}))
server.deletePrinterFromClass("other", "K")
show("members", server.getClasses)
server.deleteClass("K")
server.deletePrinter("other")
show("the end", printers)
