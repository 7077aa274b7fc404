// Generalised continuations. A continuation `k` is an immutable list of pairs, each a pure
// continuation (a list of frames) inside a handler. The last pair has no handler.
//
// Every call is a tail call. JavaScript keeps its frames all the same, so calls are counted, and
// when there is no more room the next one is returned to `runFor` to make on an empty stack.

/* global SITES */
/* exported DEEP, Handler, push, install, guard, perform, isHandled, at */
/* exported attempt, withFinally, onAbandon, shield, discard */

const CALLS_PER_STACK = 200;
const TRACE_LINES = 32;
const DEEP = false;
const SHALLOW = true;

let room = 0;

function later(callee, ...args) {
  return () => callee(...args);
}

// A clause takes the operation's arguments, the resumption, the handler's parameters and `k`.
class Handler {
  constructor(isShallow, clauses, onReturn = null) {
    this.isShallow = isShallow;
    this.clauses = clauses;
    this.onReturn = onReturn;
  }
}

class Pair {
  constructor(frames, handler, parameters, next) {
    this.frames = frames;
    this.handler = handler;
    this.parameters = parameters;
    this.next = next;
  }
}

// A mark is a frame with something to do when its body is left other than by returning:
// `onRaise(failure, k)`, and a list of `cleanUps`, each a function or a resumption to discard.
class Frame {
  constructor(onReturn, site, mark, next) {
    this.onReturn = onReturn;
    this.site = site;
    this.mark = mark;
    this.next = next;
  }
}

function withFrames(frames, k) {
  return new Pair(frames, k.handler, k.parameters, k.next);
}

function push(onReturn, site, k) {
  return withFrames(new Frame(onReturn, site, null, k.frames), k);
}

function install(handler, parameters, k) {
  return new Pair(null, handler, parameters, k);
}

// The paper's `app`.
function give(value, k) {
  if (--room < 0) return later(give, value, k);
  if (k.frames !== null) return k.frames.onReturn(value, withFrames(k.frames.next, k));
  if (k.handler === null) return finish(value);
  if (k.handler.onReturn === null) return give(value, k.next);
  return k.handler.onReturn(value, ...k.parameters, k.next);
}

// Operations

function reverseOnto(pairs, k) {
  let onto = k;
  for (let pair = pairs; pair !== null; pair = pair.next) {
    onto = new Pair(pair.frames, pair.handler, pair.parameters, onto);
  }
  return onto;
}

function appendFrames(inner, outer) {
  if (outer === null) return inner;
  const frames = [];
  for (let frame = inner; frame !== null; frame = frame.next) frames.push(frame);
  return frames.reduceRight(
    (next, { onReturn, site, mark }) => new Frame(onReturn, site, mark, next),
    outer,
  );
}

// The paper's `res`. `forwarded` is the pairs that the operation passed, outermost first.
function deepResumption(forwarded, frames, handler) {
  return (result, ...parameters) => {
    const k = parameters.pop();
    return give(result, reverseOnto(forwarded, new Pair(frames, handler, parameters, k)));
  };
}

function shallowResumption(forwarded, frames) {
  return (result, k) =>
    give(result, reverseOnto(forwarded, withFrames(appendFrames(frames, k.frames), k)));
}

function perform(operation, args, k) {
  if (--room < 0) return later(perform, operation, args, k);
  let forwarded = null;
  let pair = k;
  for (; !(operation in pair.handler.clauses); pair = pair.next) {
    forwarded = new Pair(pair.frames, pair.handler, pair.parameters, forwarded);
  }
  const { frames, handler, parameters, next } = pair;
  const resumption =
    handler.isShallow === SHALLOW
      ? shallowResumption(forwarded, frames)
      : deepResumption(forwarded, frames, handler);
  resumption.captured = new Pair(frames, null, null, forwarded);
  return handler.clauses[operation](...args, resumption, ...parameters, next);
}

function isHandled(operation, k) {
  for (let pair = k; pair.handler !== null; pair = pair.next) {
    if (operation in pair.handler.clauses) return true;
  }
  return false;
}

// Failure and clean-up

function pushMark(onReturn, onRaise, cleanUps, k) {
  return withFrames(new Frame(onReturn, null, { onRaise, cleanUps }, k.frames), k);
}

function raise(failure, k) {
  if (--room < 0) return later(raise, failure, k);
  for (let pair = k; pair !== null; pair = pair.next) {
    for (let frame = pair.frames; frame !== null; frame = frame.next) {
      if (frame.mark !== null) return frame.mark.onRaise(failure, withFrames(frame.next, pair));
    }
  }
  return finishWithFailure(failure);
}

function attempt(body, k) {
  const giveTagged = (tag) => (value, outer) => give(new Variant(tag, value), outer);
  return body(pushMark(giveTagged("Ok"), giveTagged("Error"), null, k));
}

// What a resumption has to clean up, innermost first, and then `outer`.
function gather(resumption, outer) {
  let gathered = outer;
  for (let pair = resumption.captured; pair !== null; pair = pair.next) {
    const cleanUps = [];
    for (let frame = pair.frames; frame !== null; frame = frame.next) {
      if (frame.mark !== null) cleanUps.push(itemsOf(frame.mark.cleanUps));
    }
    gathered = listOf(cleanUps.flat(), gathered);
  }
  return gathered;
}

// Runs every clean-up, and then raises the first failure among them, if there was one.
function runBatch(cleanUps, first, k) {
  let rest = cleanUps;
  while (rest !== null && "captured" in rest.head) rest = gather(rest.head, rest.tail);
  if (rest === null) return first === null ? give(UNIT, k) : raise(first, k);
  const { head, tail } = rest;
  const onReturn = (_, outer) => runBatch(tail, first, outer);
  const onRaise = (failure, outer) => runBatch(tail, first || failure, outer);
  return head(pushMark(onReturn, onRaise, tail, k));
}

function discard(resumption, k) {
  return runBatch("captured" in resumption ? new Cons(resumption, null) : null, null, k);
}

// Gives what a mark does to clean up, and then to go on as `leave` (`give` or `raise`) does.
function cleaningUp(cleanUps, leave) {
  return (outcome, k) =>
    runBatch(
      cleanUps,
      null,
      push((_, outer) => leave(outcome, outer), null, k),
    );
}

function pushCleanUp(cleanUp, runsOnReturn, k) {
  const cleanUps = new Cons(cleanUp, null);
  return pushMark(
    runsOnReturn ? cleaningUp(cleanUps, give) : give,
    cleaningUp(cleanUps, raise),
    cleanUps,
    k,
  );
}

function withFinally(body, cleanUp, k) {
  return body(pushCleanUp(cleanUp, true, k));
}

function onAbandon(body, cleanUp, k) {
  return body(pushCleanUp(cleanUp, false, k));
}

function guard(resumption, k) {
  return "captured" in resumption ? pushCleanUp(resumption, false, k) : k;
}

// With one process, nothing cancels.
function shield(body, k) {
  return body(k);
}

// Primitives are in direct style. One that can fail is called as `at(site, k).name(...)`.

const lastPrimitive = { site: 0, k: null };

function at(site, k) {
  lastPrimitive.site = site;
  lastPrimitive.k = k;
  return Raw;
}

// Thrown to leave direct style, and go on with the call `next`.
class Escape {
  constructor(next) {
    this.next = next;
  }
}

function traceOf(site, k) {
  const lines = [SITES[site]];
  for (let pair = k; pair !== null && lines.length <= TRACE_LINES; pair = pair.next) {
    for (
      let frame = pair.frames;
      frame !== null && lines.length <= TRACE_LINES;
      frame = frame.next
    ) {
      if (frame.site !== null) lines.push(SITES[frame.site]);
    }
  }
  return listOf(lines.length > TRACE_LINES ? [...lines.slice(0, TRACE_LINES), "..."] : lines);
}

function fail(kind, message) {
  const { site, k } = lastPrimitive;
  throw new Escape(later(raise, { $kind: kind, $message: message, $trace: traceOf(site, k) }, k));
}

// Gives the call to go on with, or null if the program has ended.
function runFor(milliseconds, first) {
  const deadline = Date.now() + milliseconds;
  let next = first;
  while (next !== null && Date.now() < deadline && !output.isFull()) {
    room = CALLS_PER_STACK;
    try {
      next = next();
    } catch (thrown) {
      if (thrown instanceof RangeError) return finishOutOfMemory(thrown);
      if (!(thrown instanceof Escape)) throw thrown;
      next = thrown.next;
    }
  }
  return next;
}
