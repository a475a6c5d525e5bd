"""Check the paper's claims at one point, for each N up to a largest. Exits with 1 if any fails."""

import argparse
import sys

import asep


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=12, help="the largest N (default: 12)")
    for name in ("--alpha", "--beta", "-p"):
        parser.add_argument(name, help="as for `asep verify`")
    options = parser.parse_args()
    failed = False
    for n in range(1, options.largest + 1):
        try:
            report = asep.verify(n, options.alpha, options.beta, options.p)
        except asep.AsepError as error:
            parser.error(str(error))
        print(f"N = {n}: {report}", flush=True)
        failed |= not report.ok
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
