// The line to Python: `ask` sends one request and resolves with its reply.

const ARRAYS = { uint8: Uint8Array, uint32: Uint32Array, float32: Float32Array, float64: Float64Array };
const REMIND_MS = 3000;

function unpacked(value, buffers) {
  if (value?.constructor !== Object) return value;
  if (typeof value.dtype === "string") {
    const { buffer, byteOffset, byteLength } = buffers[value.buffer];
    return new ARRAYS[value.dtype](buffer.slice(byteOffset, byteOffset + byteLength));
  }
  return Object.fromEntries(Object.entries(value).map(([k, v]) => [k, unpacked(v, buffers)]));
}

export function connect(model) {
  const view = Math.random().toString(36).slice(2); // a notebook can show one widget twice
  let sent = 0;
  let waiting = null;

  // A broken line may lose a request or its reply. A reminder gets the reply again, or "unheard".
  function send(message, buffers) {
    clearTimeout(waiting.reminder);
    waiting.reminded = message !== waiting.request;
    waiting.reminder = setTimeout(() => send({ do: "remind" }, []), REMIND_MS);
    model.send({ ...message, id: waiting.id }, undefined, buffers);
  }

  function hear(reply, buffers) {
    if (reply.id !== waiting?.id) return;
    if (reply.unheard) return waiting.reminded && send(waiting.request, waiting.buffers);
    clearTimeout(waiting.reminder);
    waiting.resolve(unpacked(reply, buffers));
    waiting = null;
  }
  model.on("msg:custom", hear);

  return {
    ask: ({ content, ...request }) =>
      new Promise((resolve) => {
        waiting = { id: `${view}-${++sent}`, request, buffers: content ? [content] : [], resolve };
        send(request, waiting.buffers);
      }),
    close() {
      clearTimeout(waiting?.reminder);
      model.off("msg:custom", hear);
    },
  };
}
