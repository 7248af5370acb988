// anywidget 0.11 gives a script two seconds to load. On a page that is busier than that, it refuses
// every later message from the kernel. Those then go straight to the base class, and the kernel
// sends its state again.
async function connected(model) {
  const own = await model.widget_manager?.get_model(model.get("key")).catch(() => null);
  if (!own?.comm || !own._handle_comm_msg) return;
  try {
    await own._handle_comm_msg({ content: { data: { method: "ping" } } });
  } catch {
    const base = Object.getPrototypeOf(Object.getPrototypeOf(own));
    own.comm.on_msg(base._handle_comm_msg.bind(own));
    own.comm.send({ method: "request_state" }, own.callbacks());
  }
}

