"""Build the real series, runs and networks from clones of their public repositories.

    python -m bench.accuracy.data CLONES --missing | sh    # clone those that CLONES lacks
    python -m bench.accuracy.data CLONES

CLONES holds each repository as OWNER/NAME. This script itself never uses the network.
"""

import argparse
import shlex
from pathlib import Path

from bench.accuracy.data import FOLDER, networks, runs, series
from bench.accuracy.data.clones import Clone, Repository

READERS = {
    Repository("alibaba/clusterdata", "7a6c496e4f4b6ce6150be8f881cb051bf2abff42"): [series.alibaba],
    Repository("zxr805/CICV5G", "ea215aa92c31d835b509abedeba8c01a38be18c6"): [series.cellular],
    Repository("ivanvoitalov/tail-estimation", "2c0d4014d22d5f80e46f4396efbf251b807df895"): [
        series.degrees,
        networks.degree_sequences,
    ],
    Repository("elkinlrc/DataDriven3", "e597b27c461ba93f99b48b712df0e3c9fe9b46b7"): [series.epa],
    Repository("indeedeng/imhotep", "bd27fedcfc84dd3011b36701374e855acd75f491"): [series.nasa],
    Repository("SWIMProjectUCB/SWIM", "1277c5168034c9e4a690a07cbb1d498619000da6"): [series.hadoop],
    Repository(
        "fakoyafaseni/Firewall-Action-Prediction-Using-Random-Forest-Algorithm",
        "1d5631ad91606763662827abf04a754f07ec56ef",
    ): [series.firewall],
    Repository("nuxeo/gatling-report", "42566e022030124a6b13b509efc739f725e716b9"): [
        series.gatling
    ],
    Repository("microsoft/gctoolkit-testdata", "d62edf0fb5181dc3cd87ae8ac14269ed7157b7ae"): [
        series.garbage_collection
    ],
    Repository(
        "SEALABQualityGroup/icpe-data-challenge-jmh", "2204bcf0187b2964fdc777d50b163d5c557af950"
    ): [series.jmh, runs.jmh],
    Repository("maxday/lambda-perf", "6070b7947b5ddf788cb69f2ffe6bbde3e22033fb"): [
        series.cold_starts
    ],
    Repository("Cloudslab/cloudsim", "476ceef2c0ffe02e0b637bbeed4d6805dbd1707a"): [series.grid],
    Repository("aicubetechnology/k6-results", "b87744bad21e1503dcdf0f1e93ee19f5431a189b"): [
        series.stress_tests
    ],
    Repository("IntelligentDDS/Nezha", "d8140101fdb4e7dfb60d3ef9f64706f382b68470"): [series.spans],
    Repository("mParkesy/Java-NetworksParser", "cdf997c56e3b11ab2625b00c8fb54b311a335916"): [
        series.ping
    ],
    Repository("uofa-rzhu3/NetLatency-Data", "a5845579654bf3b7f191d2697c0de24ec485b8e9"): [
        series.round_trips
    ],
    Repository("ds-kiel/FjordLink", "1d683bbf05bd23b3869287d3e8999bf7037e5f83"): [series.starlink],
    Repository("dfquaresma/TCC", "aefd16cd1cc86db6eff4065610a5ab996f5a5f4e"): [runs.aws_lambda],
    Repository("Derek-Jones/ESEUR-code-data", "1a49d102b38680531cb1d79ca131510b11b64e06"): [
        runs.disks_and_v8
    ],
    Repository(
        "mgalateo/Impianti-di-Elaborazione-2023-2024", "d850974f38b01e70695c871fc00c8629aea0bcb0"
    ): [runs.first_web_server],
    Repository(
        "giuseppericcio/Elaborato_Impianti_di_Elaborazione_2022-23",
        "538b5dabced7258d4d4be2ae60c249eaa0ad844b",
    ): [runs.second_web_server],
}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("clones", type=Path, metavar="CLONES")
    parser.add_argument("--data", type=Path, default=FOLDER, help="build/accuracy by default")
    parser.add_argument("--missing", action="store_true", help="print the commands that clone")
    flags = parser.parse_args(arguments)
    clones = [Clone(flags.clones, repository) for repository in READERS]
    missing = [clone for clone in clones if not clone.path.is_dir()]
    if flags.missing:
        for clone in missing:
            url = f"https://github.com/{clone.repository.name}"
            print(shlex.join(["git", "clone", "--bare", url, str(clone.path)]))
        return
    if missing:
        parser.error(f"{len(missing)} clones are missing, such as {missing[0].path}; see --missing")
    for clone in clones:
        print(clone.repository.name, flush=True)
        for read in READERS[clone.repository]:
            for name, found in read(clone):
                found.save(flags.data, name)


if __name__ == "__main__":
    main()
