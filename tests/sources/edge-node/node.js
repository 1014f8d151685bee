// An edge node with one device, driven by JSON lines on stdin: {"State": "down"} publishes that.
// With "lost", the message uses up its sequence number and is never sent. With "compress", it is
// packed by that algorithm. Each birth is announced on stdout.
const readline = require("node:readline");
const sparkplug = require("sparkplug-client");

const [serverUrl, username, password] = process.argv.slice(2);
const client = sparkplug.newClient({
  serverUrl, username, password, groupId: "smt", edgeNode: "line1", clientId: "edge-node",
});
const metrics = {
  State: { alias: 1, type: "String", value: "run" },
  Count: { alias: 2, type: "UInt32", value: 4294967290 },
};

function birth() {
  const rebirth = { name: "Node Control/Rebirth", type: "Boolean", value: false };
  const all = Object.entries(metrics).map(([name, metric]) => ({ name, ...metric }));
  client.publishNodeBirth({ timestamp: Date.now(), metrics: [rebirth] });
  client.publishDeviceBirth("placer", { timestamp: Date.now(), metrics: all });
  console.log("born");
}

client.on("birth", birth);
client.on("ncmd", (payload) => {
  if (payload.metrics.some((each) => each.name === "Node Control/Rebirth" && each.value)) birth();
});

readline.createInterface({ input: process.stdin }).on("close", process.exit).on("line", (line) => {
  const { lost, compress, ...values } = JSON.parse(line);
  const changed = Object.entries(values).map(([name, value]) => Object.assign(metrics[name], { value }));
  if (lost) return client.incrementSeqNum();
  const options = { compress: Boolean(compress), algorithm: compress };
  client.publishDeviceData("placer", { timestamp: Date.now(), metrics: changed }, options);
});
