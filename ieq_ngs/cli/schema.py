"""`ieq-ngs schema`."""

import json
from argparse import Namespace

from ..case.json_schema import json_schema


def command(options: Namespace) -> None:
    print(json.dumps(json_schema(), indent=2))
