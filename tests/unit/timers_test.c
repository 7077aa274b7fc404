#include "tests/unit/unit.h"

#include "sched/seam.h"
#include "sched/timers.h"

enum { OFFERS = 500 };

static int64_t earliest_of(const hd_offer *offers) {
  int64_t earliest = HD_NEVER;
  for (int i = 0; i < OFFERS; i++)
    if (offers[i].position && offers[i].deadline < earliest) earliest = offers[i].deadline;
  return earliest;
}

HD_TEST(agrees_with_a_search_under_random_changes) {
  hd_seam seam = hd_seam_simulated(1);
  hd_offer offers[OFFERS] = {0};
  hd_timers timers = {0};
  for (int step = 0; step < 20000; step++) {
    hd_offer *offer = &offers[hd_seam_below(&seam, OFFERS)];
    if (offer->position) {
      hd_timers_remove(&timers, offer);
    } else {
      offer->deadline = 1 + hd_seam_below(&seam, 1000);
      hd_timers_add(&timers, offer);
    }
    assert_int_equal(hd_timers_earliest(&timers), earliest_of(offers));
  }
  for (int64_t due; (due = earliest_of(offers)) != HD_NEVER;) {
    assert_null(hd_timers_take_due(&timers, due - 1));
    assert_int_equal(hd_timers_take_due(&timers, due)->deadline, due);
  }
  assert_int_equal(timers.count, 0);
  hd_timers_free(&timers);
}

HD_TEST(equal_deadlines_fire_in_order) {
  hd_offer offers[OFFERS] = {0};
  hd_timers timers = {0};
  for (int i = 0; i < OFFERS; i++) {
    offers[i].deadline = 7;
    hd_timers_add(&timers, &offers[i]);
  }
  for (int i = 0; i < OFFERS; i++) assert_ptr_equal(hd_timers_take_due(&timers, 7), &offers[i]);
  hd_timers_remove(&timers, &offers[0]); // it has fired already
  assert_true(timers.capacity < OFFERS);
  hd_timers_free(&timers);
}

HD_TEST(a_distant_deadline_does_not_wrap) {
  hd_seam seam = hd_seam_simulated(1);
  seam.virtual_time = 5;
  assert_int_equal(hd_seam_deadline(&seam, 2), 5 + 2 * HD_MILLISECOND);
  assert_int_equal(hd_seam_deadline(&seam, HD_INT_MAX), HD_NEVER - 1);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(agrees_with_a_search_under_random_changes),
      cmocka_unit_test(equal_deadlines_fire_in_order),
      cmocka_unit_test(a_distant_deadline_does_not_wrap),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
