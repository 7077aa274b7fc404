// The protocol of sched/wait.h, a step at a time, on processes that have no machine.
#include "tests/unit/unit.h"

#include "sched/channel.h"
#include "sched/offer.h"
#include "sched/wait.h"

static hd_offer *post(hd_worker *worker, hd_offer *offer, hd_process *process,
                      hd_channel *channel) {
  hd_offer_init(offer, process, HD_OFFER_RECEIVE)->channel = channel;
  hd_offer_post(worker, offer);
  return offer;
}

static bool try_send(hd_worker *worker, hd_channel *channel, int64_t number) {
  hd_offer offer = {.channel = channel, .kind = HD_OFFER_SEND, .message = {hd_int(number)}};
  return hd_channel_try(worker, &offer);
}

HD_TEST(only_one_offer_of_a_wait_commits) {
  hd_worker worker = {0};
  hd_process process = {0};
  hd_channel channels[2] = {0};
  hd_offer offers[2];
  for (int i = 0; i < 2; i++) post(&worker, &offers[i], &process, &channels[i]);
  assert_true(hd_wait_publish(&worker, &process, false));
  assert_true(try_send(&worker, &channels[1], 5));
  assert_false(try_send(&worker, &channels[0], 6));
  assert_ptr_equal(worker.next, &process);
  assert_int_equal(hd_run_queue_count(&worker), 0);
  assert_false(offers[0].is_committed);
  assert_int_equal(offers[1].message.value, hd_int(5));
}

HD_TEST(a_late_timer_cannot_end_the_next_wait) {
  hd_worker worker = {0};
  hd_process process = {0};
  hd_channel channel = {0};
  hd_offer timer;
  hd_offer offer;
  hd_offer_init(&timer, &process, HD_OFFER_TIMER);
  post(&worker, &offer, &process, &channel);
  assert_true(hd_wait_publish(&worker, &process, false));
  assert_true(try_send(&worker, &channel, 1));

  post(&worker, &offer, &process, &channel);
  assert_true(hd_wait_publish(&worker, &process, false));
  assert_false(hd_offer_claim(&worker, &timer));
  assert_true(hd_offer_claim(&worker, &offer));
}

HD_TEST(a_cancelled_waiter_leaves_a_quiet_channel) {
  hd_worker worker = {0};
  hd_process process = {0};
  hd_channel channel = {0};
  hd_offer offer;
  post(&worker, &offer, &process, &channel);
  assert_true(hd_wait_publish(&worker, &process, false));
  hd_process_cancel(&worker, &process, 0);
  hd_process_cancel(&worker, &process, 0);
  assert_ptr_equal(worker.next, &process);
  assert_int_equal(hd_run_queue_count(&worker), 0);
  hd_offer_withdraw(&worker, &offer);
  assert_null(channel.receivers.first);
}

HD_TEST(a_cancellation_refuses_the_next_wait_unless_it_is_shielded) {
  hd_worker worker = {0};
  hd_process process = {0};
  hd_channel channel = {0};
  hd_offer offer;
  hd_process_cancel(&worker, &process, 0);
  post(&worker, &offer, &process, &channel);
  assert_false(hd_wait_publish(&worker, &process, false));
  assert_false(try_send(&worker, &channel, 1));

  post(&worker, &offer, &process, &channel);
  assert_true(hd_wait_publish(&worker, &process, true));
  hd_process_cancel(&worker, &process, 0);
  assert_null(worker.next);
  assert_true(try_send(&worker, &channel, 2));
}

HD_TEST(a_ring_keeps_its_order_as_it_wraps_and_grows) {
  hd_ring ring = {0};
  int64_t put = 0;
  int64_t taken = 0;
  while (put < 3 * HD_RING_KEPT_SLOTS) {
    hd_ring_put(&ring, (hd_message){hd_int(put++)});
    if (put % 3 == 0) assert_int_equal(hd_ring_take(&ring).value, hd_int(taken++));
  }
  while (ring.count) assert_int_equal(hd_ring_take(&ring).value, hd_int(taken++));
  assert_int_equal(taken, put);
  assert_null(ring.slots);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(only_one_offer_of_a_wait_commits),
      cmocka_unit_test(a_late_timer_cannot_end_the_next_wait),
      cmocka_unit_test(a_cancelled_waiter_leaves_a_quiet_channel),
      cmocka_unit_test(a_cancellation_refuses_the_next_wait_unless_it_is_shielded),
      cmocka_unit_test(a_ring_keeps_its_order_as_it_wraps_and_grows),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
