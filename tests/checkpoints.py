"""Reading and rewriting a checkpoint's state."""

import hashlib
import json


def saved(path):
    return json.loads(path.read_bytes())["state"]


def rewrite(path, state, version=3):
    body = json.dumps(state)
    digest = hashlib.sha256(body.encode()).hexdigest()
    head = f'"format":"ucurve-checkpoint","version":{version},"sha256":"{digest}"'
    path.write_text(f'{{{head},"state":{body}}}')
