#include "sched/io/request.h"

#include "runtime/data.h"
#include "sched/task.h"

enum { REQUEST_FUEL = 256 };

static hd_request *request_at(hd_link *link) { return HD_CONTAINER(link, hd_request, link); }

void hd_request_finish(hd_request *request) {
  request->next_finished = request->worker->finished;
  request->worker->finished = request;
}

static void on_work(uv_work_t *work) {
  hd_request *request = HD_CONTAINER(work, hd_request, work);
  request->class->work(request);
}

static void on_work_done(uv_work_t *work, int status) {
  (void)status;
  hd_request_finish(HD_CONTAINER(work, hd_request, work));
}

void hd_request_warn_if_simulated(hd_worker *worker) {
  hd_scheduler *scheduler = worker->scheduler;
  if (!worker->seam.is_simulated || atomic_exchange(&scheduler->has_warned_of_io, true)) return;
  hd_buffer text = {0};
  hd_buffer_print(&text,
                  "heddle: warning: this run does real I/O, so it is not replayable from its "
                  "seed alone\n");
  hd_output_report(&scheduler->output, &text);
}

void hd_request_start(hd_worker *worker, hd_request *request, const hd_request_class *class) {
  hd_request_warn_if_simulated(worker);
  request->class = class;
  request->worker = worker;
  request->promise = hd_promise_new();
  hd_list_append(&worker->requests, &request->link);
  if (class->work) uv_queue_work(&worker->loop, &request->work, on_work, on_work_done);
}

hd_value hd_request_begin(hd_machine *machine, hd_request *request, const hd_request_class *class) {
  machine->fuel -= REQUEST_FUEL;
  hd_request_start(hd_process_of(machine)->worker, request, class);
  return hd_task_handle(request->promise, &machine->heap);
}

hd_value hd_outcome_ok(hd_heap *heap, hd_value value) {
  return hd_variant_new(heap, HD_SYMBOL_OK, &value, 1);
}

hd_value hd_outcome_error(hd_heap *heap, const char *cause) {
  hd_value text = hd_string_new(heap, cause, strlen(cause));
  return hd_variant_new(heap, HD_SYMBOL_ERROR, &text, 1);
}

void hd_requests_deliver(hd_worker *worker) {
  for (hd_request *request; (request = worker->finished);) {
    worker->finished = request->next_finished;
    hd_list_remove(&worker->requests, &request->link);
    hd_task *promise = request->promise;
    hd_heap heap = {0};
    hd_message value = hd_message_new(request->class->conclude(request, &heap));
    hd_heap_free(&heap);
    hd_promise_settle(worker, promise, HD_OUTCOME_OK, value);
    hd_external_release(&promise->external);
  }
}

bool hd_requests_are_awaited(const hd_worker *worker) {
  const hd_list *requests = &worker->requests;
  for (hd_link *link = requests->first; link; link = hd_list_after(requests, link))
    if (request_at(link)->promise->offers.first) return true;
  return false;
}

void hd_requests_abandon(hd_worker *worker) {
  hd_requests_deliver(worker);
  const hd_list *requests = &worker->requests;
  for (hd_link *link = requests->first; link; link = hd_list_after(requests, link))
    if (request_at(link)->class->abort) request_at(link)->class->abort(request_at(link));
  while (worker->requests.first) {
    uv_run(&worker->loop, UV_RUN_ONCE);
    hd_requests_deliver(worker);
  }
}
