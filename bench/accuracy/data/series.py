"""The 35 real series. Each function reads one repository, and yields its series by name."""

import json
import re

import numpy as np
import pandas as pd

from bench.accuracy.data import Series


def ordered(source, values):
    values = np.asarray(values, float)
    return Series(source, values[values > 0])


def unordered(source, values):
    return Series(source, np.sort(ordered(source, values).values), in_time_order=False)


def tables(clone, pattern, **options):
    return pd.concat(pd.read_csv(clone.open(path), **options) for path in clone.files(pattern))


def by_time(table, time):
    return table.sort_values(time, kind="stable")


def alibaba(clone):
    for name, file, time, column in [
        ("modelload_ms", "pipeline_update_latency_anon.tar.gz", "timestamp_anon", "value"),
        ("pipeline_ms", "pipeline_inference_data_anon.tar.gz", "timestamp_anon", "value"),
        ("request_s", "lora_request_trace.csv", "gmt_create", "exec_time_seconds"),
    ]:
        table = by_time(tables(clone, f"cluster-trace-v2026-GenAI/{file}"), time)
        yield f"alibaba_genai_{name}", ordered("alibaba", table[column])
    jobs = tables(clone, "cluster-trace-gpu-v2020/analysis/philly_runtime.csv")
    yield "philly_job_runtime_s", unordered("philly", jobs["runtime"])


def cellular(clone):
    for name, folder in ("urban", "Urban road"), ("weak_signal", "W2S"):
        paths = clone.files(rf"data/{folder}/.*\d\d\.txt")  # The others join these runs.
        rows = [np.loadtxt(clone.open(path), skiprows=1, usecols=(0, 1, 2)) for path in paths]
        sent_received_delay = np.unique(np.concatenate(rows), axis=0)
        yield f"cell5g_{name}_delay_ms", ordered("5G", sent_received_delay[:, 2])


def degrees(clone):
    for name, file in {
        "google_web_in": "Directed/GoogleHyperlinks_degseq_in",
        "notredame_in": "Directed/NotreDameHyperlinks_degseq_in",
        "skitter": "Undirected/ASSkitter_degseq",
        "youtube": "Undirected/YoutubeFriendship_degseq",
    }.items():
        values, counts = np.loadtxt(clone.open(f"DegreeSequences/{file}.dat")).T
        yield f"degree_{name}", unordered("degrees", values.repeat(counts.astype(int)))


def epa(clone):
    sizes = clone.numbers("epa-http.zip", r" \d{3} (\d+)\s*$")
    yield "epa_http_b", ordered("Internet Traffic Archive", sizes)


def nasa(clone):
    requests = tables(clone, "files/nasa_19950801.tsv", sep="\t", encoding="latin-1")
    yield "nasa_http_b", ordered("Internet Traffic Archive", requests["bytes"])


def hadoop(clone):
    jobs = tables(clone, "workloadSuite/FB-2010_samples_24_times_1hr_0.tsv", sep="\t", header=None)
    yield "facebook_hadoop_input_b", unordered("SWIM", jobs[3])


def firewall(clone):
    flows = tables(clone, "log2.csv").query("Action == 'allow'")
    columns = {"bytes": "Bytes", "duration_s": "Elapsed Time (sec)", "packets": "Packets"}
    for name, column in columns.items():
        yield f"firewall_flow_{name}", ordered("firewall", flows[column])


def gatling(clone):
    paths = clone.files(r"src/test/resources/simulation\.log.*gz")
    request = rb"\tREQUEST\t.*?\t(\d{13})\t\d{13}\t\d{13}\t(\d{13})\t"
    start, end = np.array(re.findall(request, b"".join(map(clone.read, paths))), np.int64).T
    yield "gatling_nuxeo_ms", ordered("gatling", (end - start)[start.argsort(kind="stable")])


def garbage_collection(clone):
    pause = r", (\d+\.\d+) secs\] \[Times"
    for name, file, pattern in [
        ("cms_tc", "TC_oy579c2n5.gc.out", pause),
        ("cms_www1", "tidied_gc_www1_2013_10_19.log", pause),
        (
            "safepoint_stopped",
            "tenuring/BF653AA1-F897-4279-9570-2E4837D311E8-1405428823225.log.gz",
            r"threads were stopped: (\d+\.\d+)",
        ),
    ]:
        seconds = clone.numbers(f"gctoolkit-gclogs/preunified/cms/parnew/details/{file}", pattern)
        yield f"gc_{name}_ms", ordered("JVM", 1000 * np.array(seconds))


def jmh(clone):
    """Join the ten forks of the first benchmark of two projects."""
    for name, project in ("kafka", "apache__kafka"), ("netty", "netty__netty"):
        forks = json.loads(clone.read(clone.files(f"timeseries/{project}#.*")[0]))
        yield f"jmh_{name}_s", ordered("JMH", np.ravel(forks))


def cold_starts(clone):
    """Pool all versions, sizes and processors of a language, day by day."""
    found = {"java_zip": [], "python_image": [], "python_zip": []}
    for path in sorted(clone.files(r"data/.*\d\d\.json"), key=lambda path: path.split("/")[-1]):
        for entry in json.loads(clone.read(path))["runtimeData"]:
            runtime = entry.get("r") or entry["runtime"]
            language = re.match(r"lambda-perf-(java|python)(?!.*snapstart)", runtime)
            if language and (key := f"{language[1]}_{entry.get('p', 'zip')}") in found:
                found[key] += entry.get("i") or entry.get("initDurations", [])
    for key, values in found.items():
        yield f"lambda_coldstart_{key}_ms", ordered("lambda", values)


def grid(clone):
    jobs = np.loadtxt(clone.open("modules/cloudsim/src/test/LCG.swf.gz"), comments=";", usecols=3)
    yield "lcg_grid_runtime_s", ordered("LCG", jobs)


def stress_tests(clone):
    paths = clone.files(r"results/bench-session-0(46|59|6[012])/.*\.server\.log\..*\.gz")
    runs = [
        clone.numbers(path, r"POST /memorize - Status: 200 - Tempo: ([\d.]+)ms") for path in paths
    ]
    times = np.concatenate([run for run in runs if len(run) >= 1000])
    yield "ml_api_stress_ms", unordered("stress tests", times)


def spans(clone):
    def of_days(days):
        table = tables(clone, rf"rca_data/{days}/trace/.*\.csv")
        return by_time(table.drop_duplicates(["TraceID", "SpanID"]), "StartTimeUnixNano")

    shop, trains = of_days("2022-08-2[23]"), of_days("2023-01-(29|30)")
    for name, rows in {
        "boutique_frontend": shop[shop.ParentID == "root"],
        "boutique_getproduct_rpc": shop[shop.OperationName.str.endswith("/GetProduct")],
        "boutique_sql": shop[shop.OperationName == "sql.conn.query"],
        "trainticket_span": trains,
    }.items():
        yield f"nezha_{name}_us", ordered("Nezha", rows.Duration)


def ping(clone):
    yield "ping_uea_hosts_ms", ordered("ping", clone.numbers("ping.log", r"time=([\d.]+) ms"))


def round_trips(clone):
    """Take each pair of PlanetLab's hosts once, and Seattle's first 104 matrices row by row."""
    matrix = np.loadtxt(clone.open("PlanetLab/PlanetLabData_1"))
    yield "planetlab_rtt_ms", unordered("NetLatency", matrix[np.triu_indices_from(matrix, 1)])
    matrices = np.array([np.loadtxt(clone.open(f"Seattle/SeattleData_{i}")) for i in range(1, 105)])
    is_pair = ~np.eye(matrices.shape[1], dtype=bool)
    yield "seattle_rtt_s", ordered("NetLatency", matrices[:, is_pair].ravel())


def starlink(clone):
    paths = clone.files(r"starlink-terminal-grpc-dump/.*\.parquet\.gzip")
    columns = ["@timestamp", "dish_status.pop_ping_latency_ms"]
    table = pd.concat(pd.read_parquet(clone.open(path), columns=columns) for path in paths)
    yield "starlink_pop_rtt_ms", ordered("Starlink", by_time(table, columns[0])[columns[1]])
