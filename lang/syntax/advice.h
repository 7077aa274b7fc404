// What to tell someone who writes another language: the features of Links that Heddle leaves out,
// habits from elsewhere, and characters that only look right. The words involved are ordinary
// names, so all but hd_advise_on_expression speak only once there is an error. Any thread.
#pragma once

#include "lang/syntax/diagnostic.h"
#include "lang/syntax/lexer.h"

typedef enum hd_feature {
  HD_FEATURE_NONE,
  HD_FEATURE_XML,
  HD_FEATURE_FORMLETS,
  HD_FEATURE_PAGES,
  HD_FEATURE_DATABASES,
  HD_FEATURE_LENSES,
  HD_FEATURE_SESSIONS,
  HD_FEATURE_LINEARITY,
  HD_FEATURE_REGEXES,
  HD_FEATURE_ALIEN,
  HD_FEATURE_LOCATIONS,
  HD_FEATURE_ESCAPE,
} hd_feature;

// The format and the argument of the error that names a feature.
#define HD_LEFT_OUT "Heddle leaves out Links' %s"
const char *hd_feature_name(hd_feature feature);

// The feature that is used by the operand or the operator that starts at `token`, where that could
// mean nothing else.
hd_feature hd_advise_on_expression(hd_token token);

// If it can say better than "expected ..." why `found` is wrong, reports that and gives true.
bool hd_advise_on_token(hd_diagnostics *diagnostics, hd_token previous, hd_token found);
// Adds a hint to the error that `found` cannot follow an operand, and gives true, if it has one.
bool hd_advise_after_operand(hd_diagnostics *diagnostics, hd_token previous, hd_token found);
// Adds a hint to the error that says `name` is not defined, and gives true, if it has one.
bool hd_advise_on_name(hd_diagnostics *diagnostics, hd_symbol name);
