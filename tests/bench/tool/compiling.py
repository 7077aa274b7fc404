"""The time to check and compile generated programs, and how it grows with their length.

Each program calls all of its code once, from an input that the compiler cannot know, so nothing is
dropped as dead or folded away and the run itself takes next to no time.
"""

from collections.abc import Callable
from functools import partial

from .table import Row, Run, Table

START = "length(getArgs())"  # zero

# Fifty lines, with the mix of an ordinary program. `step(n)` gives n + 1.
MODULE = """\
module M# {
  typename Shape = [|Dot | Square:Int | Rect#:(w:Int, h:Int)|];
  sig area : (Shape) -> Int
  fun area(shape) {
    switch (shape) {
      case Dot -> 0
      case Square(side) -> side * side
      case Rect#(w=w, h=h) -> w * h
    }
  }

  fun insert(key, tree) {
    switch (tree) {
      case Leaf -> Node(Leaf, key, Leaf)
      case Node(left, here, right) ->
        if (key < here) Node(insert(key, left), here, right)
        else Node(left, here, insert(key, right))
    }
  }
  fun size(tree) {
    switch (tree) {
      case Leaf -> 0
      case Node(left, _, right) -> size(left) + 1 + size(right)
    }
  }

  fun counting(body) {
    handle (body()) (count <- 0) {
      case <Tick(by) => k> -> k((), count + by)
      case result -> (result=result, count=count)
    }
  }

  fun describe(item) { "item # of \\(item.count)" }

  fun step(n) {
    var shapes = [Dot, Square(2), Rect#(w=n, h=3)];
    var areas = for (shape <- shapes) where (shape <> Dot) [area(shape)];
    var outcome = counting(fun() {
      iter(fun(a) { do Tick(a) }, areas);
      size(insert(n, insert(#, Leaf)))
    });
    if (outcome.count == 4 + 3 * n && strlen(describe(outcome)) > 0)
      n + outcome.result - 1
    else
      error("a wrong count in module #")
  }
}
var total = M#.step(total);

"""


def modules(lines: int) -> str:
    count = lines // MODULE.count("\n")
    text = "".join(MODULE.replace("#", str(i)) for i in range(count))
    return f"var total = {START};\n{text}total * {lines // count}\n"


def functions(lines: int) -> str:
    """Each calls the one before it."""
    text = "".join(f"fun f{i + 1}(n) {{ if (n < 0) 0 else 1 + f{i}(n) }}\n" for i in range(lines))
    return f"fun f0(n) {{ n }}\n{text}f{lines}({START})\n"


def block(lines: int) -> str:
    text = "".join(f"  var x{i + 1} = next(x{i});\n" for i in range(lines))
    return (f"fun main(next, x0) {{\n{text}  x{lines}\n}}\n"
            f"main([fun(n) {{ n + 1 }}] !! {START}, {START})\n")


def values(lines: int) -> str:
    """At top level."""
    text = "".join(f"var v{i + 1} = (n=v{i}.n + 1, name=\"v{i}\");\n" for i in range(lines))
    return f"var v0 = (n={START});\n{text}v{lines}.n\n"


def cases(lines: int) -> str:
    text = "".join(f"  case {i} -> {lines - i}\n" for i in range(lines))
    return f"switch ({START}) {{\n{text}}}\n"


def table(lines: int) -> str:
    text = ",\n".join(f"  (id={i}, name=\"row {i}\")" for i in range(lines))
    return f"length(drop({START}, [\n{text}\n]))\n"


SHAPES = (modules, functions, block, values, cases, table)


def program(shape: Callable[[int], str], lines: int) -> Run:
    return Run(f"{shape.__name__}_{lines}.hd", (), str(lines), generate=partial(shape, lines))


TABLES = (
    Table("Checking, compiling and running generated programs", ("100,000 lines", "10,000 lines"),
          tuple(Row(shape.__name__, program(shape, 100_000), program(shape, 10_000), most=12)
                for shape in SHAPES), has_mean=False),
)
