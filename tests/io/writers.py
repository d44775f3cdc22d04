"""Small files in the formats of other tools, for several modules of tests."""

import io
import json
import zipfile

import numpy as np
import openpyxl

START = 1_741_942_800 * 10**9  # 2025-03-14T09:00Z
AT = "2025-03-14T10:00:00.000000000+01:00"
EDGES = [1, 2]


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def k6(metric, *points, contains="default"):
    declared = {"type": "Metric", "data": {"name": metric, "contains": contains}, "metric": metric}
    data = ({"time": AT, "value": x, "tags": {"status": s, "name": "/"}} for s, x in points)
    return lines([declared, *({"metric": metric, "type": "Point", "data": one} for one in data)])


def span(status, ns, **more):
    pairs = [{"key": "http.response.status_code", "value": {"intValue": status}}]
    ends = {"startTimeUnixNano": str(START), "endTimeUnixNano": str(START + ns)}
    return {"name": "GET", **ends, "attributes": pairs, "events": [{"name": "e"}], **more}


def export(service, *spans):
    resource = {"attributes": [{"key": "service.name", "value": {"stringValue": service}}]}
    scopes = [{"scope": {"name": "s"}, "spans": spans}]
    return {"resourceSpans": [{"resource": resource, "scopeSpans": scopes}]}


def answer(result, **more):
    return json.dumps({"status": "success", "data": {"resultType": "x", "result": result}, **more})


def as_answer(series, name="rtt_seconds"):
    return answer(
        [
            {
                "metric": {"__name__": f"{name}_bucket", "route": r, "le": str(le)},
                "value": [9, f"{n}"],
            }
            for r, counts in series.items()
            for le, n in zip([*EDGES, "+Inf"], np.cumsum(counts), strict=True)
        ]
    )


def as_otlp(series, name="rtt_seconds", temporality=2, unit="s", start=1, time=5, host="a"):
    def attributes(key, value):
        return {"attributes": [{"key": key, "value": {"stringValue": value}}]}

    ends = {"startTimeUnixNano": str(start), "timeUnixNano": str(time), "explicitBounds": EDGES}
    points = [
        {**attributes("route", r), **ends, "count": str(sum(n)), "bucketCounts": list(map(str, n))}
        for r, n in series.items()
    ]
    data = {"aggregationTemporality": temporality, "dataPoints": points}
    metrics = [{"name": "calls", "sum": {}}, {"name": name, "unit": unit, "histogram": data}]
    resource = {"resource": attributes("host", host), "scopeMetrics": [{"metrics": metrics}]}
    return json.dumps({"resourceMetrics": [resource]}) + "\n"


def matrix(steps, **labels):
    """Return the answer to a range query, from each bucket's own count at each step."""
    totals = np.cumsum(steps, axis=1).T.tolist()
    return answer(
        [
            {"metric": {**labels, "le": le}, "values": [[t, str(n)] for t, n in enumerate(row)]}
            for le, row in zip(["1", "2", "+Inf"], totals, strict=True)
        ][::-1]
    )
