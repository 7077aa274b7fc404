"""The job pipeline of services/jobs."""

import json
import re
import signal
import subprocess
import threading

from daemons import until
from http_support import HttpTest, request
from support import HEDDLE, ROOT

JOBS = ROOT / "services/jobs"
FOR_EVER = {"Sleep": 10 ** 9}


class JobsTest(HttpTest):
    def launch(self, *flags, command=("run",)):
        self.start(*command, "--workers", "2", JOBS / "jobs.hd", "--listen", "127.0.0.1:0", *flags)
        self.await_log("message=listening")
        self.port = int(re.search(r"message=listening address=\S+:(\d+)", self.log())[1])

    def post(self, job):
        return self.ask("/jobs", method="POST", body=json.dumps(job).encode())

    def submit(self, job):
        reply = self.post(job)
        name = json.loads(reply.body)["id"]
        self.assertEqual((reply.status, reply.header("location")), (202, [f"/jobs/{name}"]))
        return name

    def get(self, path):
        return json.loads(self.ask(path).body)

    def await_state(self, name, state):
        until(lambda: self.get(f"/jobs/{name}")["state"] == state, f"{name} to be {state}")

    def follow(self, query=""):
        """The stream of results, as pairs of an id and a state."""
        client = self.connect()
        self.assertEqual(client.send(request("/results" + query)).head().status, 200)
        return (tuple(json.loads(line).values())
                for chunk in iter(client.chunk, b"") for line in chunk.splitlines())

    def printed(self):
        return dict(tuple(json.loads(line).values()) for line in self.server.stdout)


class Here(JobsTest):
    def test_each_job_has_one_result_and_a_bad_one_harms_no_other(self):
        self.launch("--workers", "2", "--timeout", "1000")
        results = self.follow()
        expected = {self.submit(job): state for job, state in [
            ({"Primes": 10 ** 15}, {"Failed": "it took longer than 1000 ms"}),
            ({"Primes": -1}, {"Failed": "cannot count the primes up to -1"}),
            ({"Words": "é b É"}, {"Done": {"Commonest": [{"count": 2, "word": "é"},
                                                         {"count": 1, "word": "b"}]}}),
            *[({"Primes": 100}, {"Done": {"Count": 25}})] * 50]}
        self.assertEqual(dict(next(results) for _ in expected), expected)
        self.assertEqual({name: self.get(f"/jobs/{name}")["state"] for name in expected}, expected)
        self.assertEqual(self.get("/status"),
                         {"queued": 0, "running": 0, "finished": 53, "refused": 0})

    def test_a_full_queue_is_answered_429(self):
        self.launch("--workers", "1", "--queue", "3")
        self.await_state(self.submit({"Sleep": 0}), {"Done": "Slept"})
        names = [self.submit(FOR_EVER) for _ in range(3)]
        reply = self.post(FOR_EVER)
        self.assertEqual((reply.status, reply.header("retry-after")), (429, ["1"]))
        self.await_state(names[0], "Running")
        self.await_state(names[2], "Queued")
        self.assertEqual(self.get("/status"),
                         {"queued": 2, "running": 1, "finished": 1, "refused": 1})

    def test_a_reader_can_go_on_from_a_result_that_is_kept(self):
        self.launch("--workers", "1", "--keep", "3")
        names = [self.submit({"Sleep": 0}) for _ in range(5)]
        self.await_state(names[-1], {"Done": "Slept"})
        self.assertEqual(next(self.follow())[0], names[2])
        self.assertEqual(next(self.follow(f"?after={names[3]}"))[0], names[4])
        self.assertEqual(self.ask(f"/results?after={names[1]}").status, 410)
        self.assertEqual(self.ask(f"/jobs/{names[1]}").status, 404)

    def test_a_reader_that_falls_behind_holds_up_no_job_and_is_cut_off(self):
        self.launch("--keep", "2")
        threading.Thread(target=self.printed, daemon=True).start()
        results = self.follow()
        for _ in range(80):
            self.submit({"Words": "a" * 250_000})
        until(lambda: self.get("/status")["finished"] == 80, "the jobs to finish")
        self.assertRaises(ValueError, list, results)
        self.await_log("fell behind")

    def test_a_job_that_runs_out_of_memory_fails_alone(self):
        self.launch("--workers", "1", command=("run", "--max-memory", "1M"))
        results = self.follow()
        self.submit({"Words": "a " * 120_000})
        self.submit({"Primes": 10})
        self.assertIn("out of memory", next(results)[1]["Failed"])
        self.assertEqual(next(results)[1], {"Done": {"Count": 4}})

    def test_what_is_not_a_job_is_refused_with_the_cause(self):
        self.launch()
        for job, cause in [({"Prime": 1}, "Prime"), ({"Primes": "1"}, "Primes"), ([], "array")]:
            reply = self.post(job)
            self.assertEqual(reply.status, 400)
            self.assertIn(cause, json.loads(reply.body)["error"])
        self.assertEqual(self.ask("/jobs", method="POST", body=b"\xff{").status, 400)
        self.assertEqual(self.post({"Words": "a" * (256 << 10)}).status, 413)
        self.assertEqual(self.get("/status")["finished"], 0)

    def test_wrong_flags_are_refused(self):
        for flags, cause in [(["--queue", "0"], "--queue takes"), (["--keep"], "--keep"),
                             (["--fast", "1"], "no flag --fast"), (["--workers", "0"], "--remote"),
                             (["--remote", "nowhere"], "nowhere")]:
            done = self.heddle("run", JOBS / "jobs.hd", "--listen", "127.0.0.1:0", *flags)
            self.assertEqual(done.returncode, 2, done.stderr)
            self.assertIn(cause, done.stderr)


class Elsewhere(JobsTest):
    def start_worker(self, name):
        worker = self.enterContext(subprocess.Popen(
            [HEDDLE, "run", JOBS / "worker.hd", f"ipc://{name}"], cwd=self.folder))
        self.addCleanup(worker.kill)
        return worker

    def test_the_jobs_of_a_worker_that_is_killed_go_to_another(self):
        first = self.start_worker("first")
        self.launch("--remote", "ipc://first", "--remote", "ipc://second")
        results = self.follow()
        name = self.submit({"Primes": 100})
        self.assertEqual(next(results), (name, {"Done": {"Count": 25}}))
        first.send_signal(signal.SIGSTOP)
        names = [self.submit({"Sleep": 1}) for _ in range(20)]
        self.await_state(names[0], "Running")
        first.kill()
        self.start_worker("second")
        self.assertEqual([next(results) for _ in names],
                         [(name, {"Done": "Slept"}) for name in names])

    def test_jobs_outlast_a_time_with_no_worker(self):
        self.launch("--remote", "ipc://late", "--patience", "50")
        names = [self.submit({"Sleep": 0}) for _ in range(3)]
        self.await_log("remote workers failed")
        self.start_worker("late")
        results = self.follow()
        self.assertEqual([next(results)[0] for _ in names], names)


class Stopping(JobsTest):
    def test_sigterm_finishes_what_was_accepted(self):
        self.launch("--workers", "2", command=("serve", "--drain", "60000"))
        results = self.follow()
        expected = {self.submit({"Sleep": 50}): {"Done": "Slept"} for _ in range(20)}
        self.server.send_signal(signal.SIGTERM)
        self.assertEqual(dict(results), expected)
        self.assertEqual(self.printed(), expected)
        self.assertEqual(self.server.wait(), 0)

    def test_what_outlasts_the_drain_is_named_in_the_log(self):
        self.launch(command=("serve", "--drain", "100"))
        name = self.submit(FOR_EVER)
        self.server.send_signal(signal.SIGTERM)
        self.server.wait()
        self.assertIn(f'message="jobs were left unfinished" ids={name}', self.log())
