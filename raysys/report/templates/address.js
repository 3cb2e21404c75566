// The open tab and the unticked changes are kept after the # of the address. So they outlast a
// reload, and go along with a link.
const changeKey = (carrier, pair) => `${carrier.code} ${pair.origin}-${pair.dest}`;

function readAddress() {
  const saved = new URLSearchParams(location.hash.slice(1));
  return { tab: saved.get("tab"), unticked: new Set(saved.getAll("off")) };
}

function writeAddress(tab) {
  const saved = new URLSearchParams({ tab });
  for (const carrier of plan.carriers) {
    for (const pair of carrier.pairs.filter((one) => one.rejected)) saved.append("off", changeKey(carrier, pair));
  }
  try {
    history.replaceState(null, "", `${location.href.split("#")[0]}#${saved}`);
  } catch (error) {
    if (error.name !== "SecurityError") throw error; // a sandboxed frame may have no address of its own
  }
}
