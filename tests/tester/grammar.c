#include "tests/tester/grammar.h"

#include <stddef.h>

#define ALWAYS HD_FAMILY_ALWAYS
#define DATA HD_FAMILY_DATA
#define FUNCTIONS HD_FAMILY_FUNCTIONS
#define FAILURE HD_FAMILY_FAILURE
#define CLEAN_UP HD_FAMILY_CLEAN_UP
#define ESCAPE HD_FAMILY_ESCAPE
#define MULTI_SHOT HD_FAMILY_MULTI_SHOT

#define ATTEMPT                                                                                    \
  "switch (attempt(fun() `{ %B }`)) {\ncase Ok(x) -> x\ncase Error(f) -> println(f.message); "     \
  "%t\n}"

const hd_form hd_expression_forms[] = {
    {'t', 4, ALWAYS, "$x"},
    {'t', 20, ALWAYS, "$o"},
    {'t', 24, ALWAYS, "$h"},
    {'t', 10, HD_FAMILY_SHALLOW, "$s"},
    {'t', 5, HD_FAMILY_SHALLOW, "$l"},
    {'t', 14, HD_FAMILY_PARAMETERS, "$p"},
    {'t', 12, ALWAYS, "$a"},
    {'t', 12, ALWAYS, "{ var @u = %u; @+%t }"},
    {'t', 8, ALWAYS, "(if (%b) %t else %t)"},
    {'t', 10, ALWAYS, "see(?, %t)"},
    {'t', 3, ALWAYS, "{ say(?); %t }"},

    // State that is kept in functions, by a shallow handler, and under one that resumes twice.
    {'i', 5, HD_FAMILY_PARAMETERS,
     "(handle (do Put(%i) + %B) {\n"
     "case <Put(v) => k> -> fun(s) `{ var @i = v + s; @+if (%b) k(%i)(s * 2 + v) else %i@- }`\n"
     "case x -> fun(s) `{ x * 7 + s + %i }`\n})(%i)"},
    {'i', 2, MULTI_SHOT,
     "(handle (do Put(%i) + %B) {\n"
     "case <Put(v) => k> -> if (%b) fun(s) `{ k(s)(v) + !k(%i)($x) }` else k(v)\n"
     "case x -> fun(s) { x - s }\n})(%i)"},
    {'i', 5, HD_FAMILY_SHALLOW,
     "{\nfun keep(s, t, m) `{ shallowhandle (m()) {\n"
     "case <Put(v) -> k> -> var @i = v + s + t; @+if (%b) keep(%i, t, fun() { k(%i) }) else %i@-\n"
     "case x -> x * 7 + s\n} }`\nkeep(%i, #, fun() `{ do Put(%i) + %B }`)\n}"},
    {'i', 2, HD_FAMILY_SHALLOW,
     "{\nfun feed(s, m, x) `{ shallowhandle (m(x)) {\n"
     "case <Put(v) -> k> -> see(?, feed(v, k, s + %i))\ncase y -> y - s + x\n} }`\n"
     "feed(%i, fun(@i) `{ @+do Put(%i) + %B@- }`, #)\n}"},
    {'i', 3, MULTI_SHOT,
     "(handle (handle (do Count + do Put($x) + do Count * do Put(do Count)) (s <- $x) {\n"
     "case <Count => k> -> k(s, s * 2 + 1)\ncase x -> see(?, x + s)\n"
     "}) { case <Put(v) => k> -> k(v) * 3 + !k(%i) })"},

    {'t', 5, FUNCTIONS, "$f"},
    {'t', 5, FUNCTIONS, "$r"},
    {'t', 2, FUNCTIONS, "under(#0, fun() `{ %t }`)"},
    {'t', 2, FUNCTIONS, "(fun(@u) `{ @+%t@- }`)(%u)"},
    {'t', 2, FUNCTIONS,
     "{\nfun spin(n, a, b, c, d, e, f, g, x, y) `{\n"
     "if (n == 0) { var @l = [a, b, c, d, e, f, g]; var @f = x -. y; @+%t@- }\n"
     "else spin(n - 1, b, c, d, e, f, g, a + %i, y, x +. %f)\n}`\n"
     "spin(#, %i, 1, 2, 3, 4, 5, 6, %f, 0.5)\n}"},
    {'t', 1, FUNCTIONS,
     "{\nfun pass(n, x) { if (n == 0) x else pass(n - 1, x) }\n"
     "var @f = pass(#, %f); var @u = pass(#, %u); @+%t\n}"},
    {'t', 1, FUNCTIONS,
     "{\nmutual { fun ping(n) `{ if (n == 0) %t else pong(n - 1) }` fun pong(n) { ping(n) } }\n"
     "ping(#)\n}"},
    {'i', 8, ALWAYS,
     "{\nfun again(n, total) `{ if (n == 0) total else again(n - 1, total + $o) }`\n"
     "again(#, %i)\n}"},
    {'i', 6, FUNCTIONS, "(%g)(%i)"},
    {'i', 3, FUNCTIONS, "fold_left(fun(@i, @i) `{ @+%i@- }`, %i, %l)"},
    {'l', 6, FUNCTIONS, "map(%g, %l)"},
    {'g', 40, ALWAYS, "fun(@i) `{ @+%i }`"},
    {'r', 40, ALWAYS, "fun(@i) `{ @+%y }`"},

    {'t', 3, FAILURE, "(if (%b) error(\"e?\") else %t)"},
    {'t', 1, FAILURE, "error(\"e?\")"},
    {'i', 2, FAILURE, "(%i / %i)"},
    {'t', 1, FAILURE, "{ var @i :: _ = %l; @+%t }"},
    {'t', 3, FAILURE,
     "switch (attempt(fun() `{ %u }`)) {\ncase Ok(@u) -> @+%t@-\n"
     "case Error(f) -> println(f.message); %t\n}"},
    {'t', 8, FAILURE, ATTEMPT},
    {'t', 2, FAILURE,
     "switch (attempt(fun() `{ %B }`)) { case Ok(x) -> x case Error(f) -> say(?); rethrow(f) }"},

    {'t', 12, CLEAN_UP, "finally(fun() `{ %B }`, fun() `{ %c }`)"},
    {'t', 5, CLEAN_UP, "onAbandon(fun() `{ %B }`, fun() `{ %c }`)"},
    {'t', 2, CLEAN_UP, "bracket(fun() { see(?, #) }, fun(@i) `{ @+%t@- }`, fun(@i) `{ @+%c }`)"},
    {'t', 3, CLEAN_UP, "{ $d; %t }"},
    {'t', 2, HD_FAMILY_CANCEL, "{ println(\"" HD_CANCEL_LINE "\"); %t }"},

    {'t', 8, ESCAPE, "switch (%y) {\ncase Done(@i) -> @+%t@-\ncase Paused(@r) -> @+%t\n}"},
    {'i', 8, ESCAPE, "drive(#, %y)"},
    {'y', 8, ALWAYS, "Done(%i)"},
    {'y', 4, ALWAYS, "Paused(%r)"},
    {'y', 60, ALWAYS, "$h"},

    {'i', 24, ALWAYS, "(%i + %i)"},
    {'i', 6, ALWAYS, "(%i * 3 - %i)"},
    {'i', 2, DATA, "(%i * 1234567890123 * %i)"},
    {'i', 2, DATA, "mod(%i, 1#)"},
    {'i', 3, DATA, "sum(%l)"},
    {'i', 3, DATA, "(%p).a"},
    {'i', 3, DATA, "size(%u)"},
    {'b', 20, ALWAYS, "(%i < %i)"},
    {'b', 14, ALWAYS, "odd(%i)"},
    {'b', 6, ALWAYS, "(%b && %b)"},
    {'b', 6, ALWAYS, "(%b || %b)"},
    {'b', 4, DATA, "(%l == %l)"},
    {'b', 4, DATA, "(%f >= %f)"},
    {'b', 3, DATA, "(%v < %v)"},
    {'f', 30, ALWAYS, "(%f +. %f *. 0.5)"},
    {'f', 10, ALWAYS, "intToFloat(mod(%i, 1000))"},
    {'s', 20, ALWAYS, "(%s ^^ %s)"},
    {'s', 20, ALWAYS, "show(%u)"},
    {'l', 14, ALWAYS, "(%i :: %l)"},
    {'l', 10, ALWAYS, "(%l ++ %l)"},
    {'l', 14, ALWAYS, "[%i, %i]"},
    {'l', 3, ALWAYS, "[%i, %i, %i, %i, %i, %i, %i, %i]"},
    {'l', 4, ALWAYS, "(%p).b"},
    {'p', 6, ALWAYS, "(fun((c=_ | rest)) { rest })((c=%u | %p))"},
    {'l', 10, ALWAYS, "(for (@i <- %l) @+where (%b) %l)"},
    {'p', 30, ALWAYS, "(b=%l, a=%i)"},
    {'p', 10, ALWAYS, "(%p with a=%i)"},
    {'v', 20, ALWAYS, "One(%i)"},
    {'v', 20, ALWAYS, "Two(%i, %l)"},
    {'t', 2, DATA, "{ var (a=@i, b=@l) = %p; @+%t }"},
    {'t', 2, DATA, "switch (%i) {\ncase 0 -> %t\ncase 1# -> %t\ncase @i -> @+%t\n}"},
    {'t', 3, DATA, "switch (%l) {\ncase [] -> %t\ncase @i :: @l -> @+%t\n}"},
    {'t', 3, DATA,
     "switch ((%v, %b)) {\ncase (One(@i), true) -> @+%t@-\ncase (Two(_, [@i, _]), _) -> @+%t@-\n"
     "case (@v, _) -> @+%t\n}"},
    {0},
};

// What a handler, an `attempt` or a clean-up is put around. These make them meet one another.
const hd_form hd_body_forms[] = {
    {'t', 8, ALWAYS, "%t"},
    {'t', 10, ALWAYS, "{ var @u = $u; @+%B }"},
    {'t', 4, ALWAYS, "{ var @u = %u; @+%B }"},
    {'t', 4, ALWAYS, "$o"},
    {'t', 3, ALWAYS, "$h"},
    {'t', 2, HD_FAMILY_SHALLOW, "$l"},
    {'t', 2, HD_FAMILY_PARAMETERS, "$p"},
    {'t', 2, FUNCTIONS, "under(#0, fun() `{ %B }`)"},
    {'t', 6, CLEAN_UP, "finally(fun() `{ %B }`, fun() `{ %c }`)"},
    {'t', 2, CLEAN_UP, "onAbandon(fun() `{ %B }`, fun() `{ %c }`)"},
    {'t', 4, FAILURE, "{ var @t = %B; @+if (%b) error(\"e?\") else $x }"},
    {'t', 7, FAILURE, ATTEMPT},
    {'t', 3, HD_FAMILY_CANCEL, "{ var @t = %B; @+println(\"" HD_CANCEL_LINE "\"); $x }"},
    {0},
};

const hd_form hd_clause_forms[] = {
    {'t', 20, ALWAYS, "$k"},
    {'t', 8, ALWAYS, "{ var @u = %u; @+$k }"},
    {'t', 10, ALWAYS, "$w%t"},
    {'t', 8, ALWAYS, "(if (%b) $k else $w%t)"},
    {'t', 8, ALWAYS, "{ var @t = $k; @+$w%t }"},
    {'t', 4, ALWAYS, "see(?, $k)"},
    {'t', 6, ALWAYS, "$m"},
    {'t', 4, ALWAYS, "%t"},
    {'t', 8, MULTI_SHOT, "{ var @t = see(?, $k); @+$K }"},
    {'t', 3, MULTI_SHOT, "{ var @t = if (%b) $k else %t; @+if (%b) $k else %t }"},
    {'t', 2, MULTI_SHOT, "{ var @l = for (_ <- %l) [size($k)]; @+%t }"},
    {'i', 8, MULTI_SHOT, "($k + $K)"},
    {'l', 20, MULTI_SHOT, "($k ++ $K)"},
    {'t', 3, FAILURE,
     "switch (attempt(fun() `{ $k }`)) { case Ok(x) -> x case Error(_) -> say(?); %t }"},
    {'t', 3, CLEAN_UP, "finally(fun() `{ $k }`, fun() `{ %c }`)"},
    {'t', 3, FAILURE, "{ if (%b) error(\"e?\"); $k }"},
    {'t', 4, ESCAPE, "{ var @g = fun(_) `{ size($k) }`; @+$a }"},
    {'g', 40, ESCAPE, "fun(@i) `{ @+$k(%i) }`"},
    {'y', 120, ALWAYS, "Paused($n)"},
    {0},
};

const hd_form hd_clean_up_forms[] = {
    {'t', 10, ALWAYS, "say(?)"},
    {'t', 2, FAILURE, "~spoil(?)"},
    {'t', 2, ALWAYS, "say(?); $d"},
    {'t', 3, ALWAYS, "say(top(fun() `{ %i }`))"},
    {0},
};

const hd_operation_form hd_operation_forms[HD_OPERATION_COUNT] = {
    {"Put", "i", 'i'}, {"Flip", "", 'b'}, {"Get", "", 'i'}, {"Mix", "fl", 'p'}, {"Swap", "g", 'g'},
};

const char *hd_constant_form(char type) {
  switch (type) {
  case 'i': return "#";
  case 'b': return "(# < 5)";
  case 'f': return "#.5";
  case 's': return "\"#\"";
  case 'l': return "[#, #]";
  case 'p': return "(a=#, b=[])";
  case 'v': return "None";
  case 'g': return "fun(x) { x + # }";
  case 'y': return "Done(#)";
  default: return "fun(x) { Done(x) }";
  }
}

const char *const hd_helpers[][2] = {
    {"say(", "fun say(n) { println(intToString(n)) }"},
    {"see(", "fun see(n, x) { println(show((n, x))); x }"},
    {"size(", "fun size(x) { strlen(show(x)) }"},
    {"spoil(", "fun spoil(n) { println(\"spoil\"); error(\"c\" ^^ intToString(n)) }"},
    {"under(", "fun under(n, f) {\n"
               "  if (n == 0) f()\n"
               "  else { var kept = [n]; var x = under(n - 1, f); if (kept == [n]) x else f() }\n"
               "}"},
    {"drive(", "fun drive(n, step) {\n"
               "  switch (step) {\n"
               "    case Done(x) -> x\n"
               "    case Paused(k) -> if (n == 0) { discard(k); 0 } else 1 + drive(n - 1, k(n))\n"
               "  }\n"
               "}"},
    {NULL},
};
