"""What the command prints, less its account of the rows, which Python's results lack."""

import json


def result_in(out):
    found = json.loads(out)
    del found["read"]
    return found
