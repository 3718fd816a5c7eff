-- Wireshark dissectors for the formats of manetlab that Wireshark lacks: ODMRP, MAODV, DSDV, FGMP,
-- SPM, affinity multicast, and the stamp in flows' datagrams.
--
--   wireshark -X lua_script:manetlab.lua capture.pcap
--
-- It uses no bit operators, which differ between the versions of Lua that Wireshark is built with.

local IGMP, EXPERIMENTAL, AODV_PORT = 2, 253, 654

---------------------------------------------------------------------------------------------------
-- Fields. Each kind gives a field's size in bytes and makes its ProtoField.

local function number(maker, size, display)
  return function(label, names)
    return { size = size, make = function(name) return maker(name, label, display or base.DEC, names) end }
  end
end

local u8, u16 = number(ProtoField.uint8, 1), number(ProtoField.uint16, 2)
local u32, u64 = number(ProtoField.uint32, 4), number(ProtoField.uint64, 8)
local i32, hex16 = number(ProtoField.int32, 4), number(ProtoField.uint16, 2, base.HEX)

local function address(label)
  return { size = 4, make = function(name) return ProtoField.ipv4(name, label) end }
end

local function flag(label, mask)
  return { size = 1, make = function(name) return ProtoField.bool(name, label, 8, nil, mask) end }
end

local function masked(label, size, mask, names)
  local maker = size == 1 and ProtoField.uint8 or ProtoField.uint16
  return { size = size, make = function(name) return maker(name, label, base.DEC, names, mask) end }
end

local function protocol(name, title, specs)
  local made = { proto = Proto(name, title), column = name:upper(), fields = {}, sizes = {} }
  local registered = {}
  for key, spec in pairs(specs) do
    made.fields[key], made.sizes[key] = spec.make(name .. "." .. key), spec.size
    table.insert(registered, made.fields[key])
  end
  made.proto.fields = registered
  made.malformed = ProtoExpert.new(name .. ".malformed", "Malformed message", expert.group.MALFORMED, expert.severity.ERROR)
  made.proto.experts = { made.malformed }
  return made
end

-- Has another dissector decode some bytes. They get a buffer of their own, since the exception for reading
-- past a capture's cut would pass through Lua and damage it. Wireshark marks the other errors itself.
local function delegate(dissector, range, pinfo, root)
  pcall(dissector.call, dissector, range:tvb(), pinfo, root)
end

---------------------------------------------------------------------------------------------------
-- A cursor adds fields to a tree in order. It never reads past its bytes, but notes that it fell short.

local Cursor = {}
Cursor.__index = Cursor

local function cursor(of, tvb, pinfo, root)
  pinfo.cols.protocol = of.column
  local fresh = { of = of, tvb = tvb, pinfo = pinfo, root = root, at = 0, stop = tvb:len() }
  fresh.item = root:add(of.proto, tvb())
  fresh.tree = fresh.item
  return setmetatable(fresh, Cursor)
end

function Cursor:left()
  return self.short and 0 or self.stop - self.at
end

-- The next bytes, or nil if there are too few.
function Cursor:peek(size)
  self.short = self.short or size > self:left()
  return not self.short and self.tvb(self.at, size) or nil
end

function Cursor:skip(size)
  if self:peek(size) then self.at = self.at + size end
end

-- Adds fields that begin at the same byte, without moving on.
function Cursor:overlay(...)
  for _, key in ipairs({ ... }) do
    local range = self:peek(self.of.sizes[key])
    if range then self.tree:add(self.of.fields[key], range) end
  end
end

function Cursor:take(...)
  for _, key in ipairs({ ... }) do
    self:overlay(key)
    self:skip(self.of.sizes[key])
  end
end

-- Takes one field and gives its value, or 0 if it is not there.
function Cursor:value(key)
  local range = self:peek(self.of.sizes[key])
  self:take(key)
  return range and range:uint() or 0
end

-- Has `read` fill a subtree from the next `size` bytes.
function Cursor:section(label, size, read)
  local range = self:peek(size)
  if not range then return end
  local tree, stop = self.tree, self.stop
  self.tree, self.stop = tree:add(range, label), self.at + size
  read()
  self.tree, self.at, self.stop = tree, self.stop, stop
end

-- Repeats some fields to the end, each time in a numbered subtree.
function Cursor:rows(label, keys)
  local size, count = 0, 0
  for _, key in ipairs(keys) do size = size + self.of.sizes[key] end
  while self:left() > 0 do
    count = count + 1
    self:section(label .. " " .. count, size, function()
      for _, key in ipairs(keys) do self:take(key) end
    end)
  end
end

-- Marks a message of an unknown kind or the wrong length, unless it was the capture that cut it.
function Cursor:check(name)
  if not name or ((self.short or self.at < self.stop) and self.tvb:len() == self.tvb:reported_len()) then
    self.item:add_proto_expert_info(self.of.malformed)
  end
end

-- Ends a message. What lies past the cursor's stop is an application's packet.
function Cursor:finish(name)
  self:check(name)
  name = name or "Unknown message"
  self.item:append_text(", " .. name)
  self.pinfo.cols.info = name
  if not self.short and self.stop < self.tvb:len() then
    self.item:set_len(self.stop)
    delegate(Dissector.get("ip"), self.tvb(self.stop), self.pinfo, self.root)
    self.pinfo.cols.protocol = self.of.column
    self.pinfo.cols.info:prepend(name .. ": ")
  end
end

-- Puts `dissect` in front of Wireshark's own dissector for a number, which gets whatever it declines.
local function intercept(table_name, value, dissect)
  local chooser = Proto("manetlab_" .. value, "manetlab on " .. table_name .. " " .. value)
  local dissectors = DissectorTable.get(table_name)
  local original = dissectors:get_dissector(value)
  function chooser.dissector(tvb, pinfo, root)
    if tvb:len() > 0 and not dissect(tvb, pinfo, root, original) then
      if not original then return 0 end
      delegate(original, tvb(), pinfo, root)
    end
    return tvb:len()
  end
  dissectors:add(value, chooser)
end

---------------------------------------------------------------------------------------------------
-- ODMRP, behind an IGMP header.

local ODMRP_TYPES = { "Join Query", "Join Reply", "Ack" }
local ODMRP_IGMP_TYPES = { [0x41] = true, [0x42] = true, [0x43] = true }

local odmrp = protocol("odmrp", "On-Demand Multicast Routing Protocol", {
  igmp_type = u8("IGMP type"), prediction = flag("Mobility prediction", 0x01), checksum = hex16("Checksum"),
  type = u8("Type", ODMRP_TYPES), ttl = u8("TTL"), hops = u8("Hops"), count = u8("Count"),
  wants_ack = flag("Wants an acknowledgement", 0x80), forwarder = flag("In the forwarding group", 0x40),
  group = address("Group"), sequence = u32("Sequence number"), source = address("Source"),
  previous_hop = address("Previous hop"), next_hop = address("Next hop"),
  x = i32("X (cm)"), y = i32("Y (cm)"), speed = u16("Speed (cm/s)"),
  direction = u16("Direction (65,536ths of a turn)"), lifetime = u32("Route lifetime (ms)"),
})

local odmrp_bodies = {
  function(c, predicts)
    c:skip(1)
    c:take("ttl", "hops", "group", "sequence", "source", "previous_hop")
    if predicts then c:take("x", "y", "speed", "direction", "lifetime") end
    c.stop = c.at
  end,
  function(c, predicts)
    c:take("count")
    c:overlay("wants_ack", "forwarder")
    c:skip(2)
    c:take("group", "previous_hop", "sequence")
    c:rows("Entry", { "source", "next_hop", predicts and "lifetime" or nil })
  end,
  function(c)
    c:skip(3)
    c:take("group", "source")
  end,
}

intercept("ip.proto", IGMP, function(tvb, pinfo, root)
  if not ODMRP_IGMP_TYPES[tvb(0, 1):uint()] then return false end
  local c = cursor(odmrp, tvb, pinfo, root)
  c:take("igmp_type")
  local predicts = c:value("prediction") % 2 == 1
  c:take("checksum")
  local kind = c:value("type")
  if odmrp_bodies[kind] then odmrp_bodies[kind](c, predicts) end
  c:finish(ODMRP_TYPES[kind])
  return true
end)

---------------------------------------------------------------------------------------------------
-- MAODV, and the extensions of AODV's requests and replies.

local MACT, GRPH, ACK_BYTES = 4, 5, 2
local MAODV_TYPES = { [MACT] = "Multicast Activation", [GRPH] = "Group Hello" }
-- Where the extensions of a request and of a reply begin.
local AODV_FIXED_BYTES = { 24, 20 }
local EXTENSIONS = { [3] = "Group Leader", [4] = "Group Rebuild", [5] = "Group Information", [64] = "Path" }

local maodv = protocol("maodv", "Multicast AODV and AODV Extensions", {
  type = u8("Type", MAODV_TYPES), hops = u8("Hops"),
  join = flag("Join", 0x80), prune = flag("Prune", 0x40), lead = flag("Group leader", 0x20),
  update = flag("Update", 0x10), reboot = flag("Reboot", 0x08),
  new_leader = flag("New leader", 0x80), off_tree = flag("Off the tree", 0x40),
  group = address("Group"), leader = address("Leader"), source = address("Source"), node = address("Node"),
  sequence = u32("Sequence number"), previous_hop = address("Previous hop"), leader_hops = u16("Hops to the leader"),
  extension = u8("Type", EXTENSIONS), length = u8("Length"),
})

local extension_bodies = {
  [3] = function(c) c:take("leader", "previous_hop") end,
  [4] = function(c) c:take("leader_hops") end,
  [5] = function(c) c:take("leader_hops", "leader") end,
  [64] = function(c) c:rows("Node", { "node", "sequence" }) end,
}

local function read_extensions(c)
  while c:left() > 0 and c:peek(2) do
    local kind, length = c.tvb(c.at, 1):uint(), c.tvb(c.at + 1, 1):uint()
    c:section(EXTENSIONS[kind] or "Unknown extension", 2 + length, function()
      c:take("extension", "length")
      if extension_bodies[kind] then extension_bodies[kind](c) end
    end)
  end
end

local maodv_bodies = {
  [MACT] = function(c)
    c:overlay("join", "prune", "lead", "update", "reboot")
    c:skip(2)
    c:take("hops", "group", "source", "sequence")
  end,
  [GRPH] = function(c)
    c:overlay("new_leader", "off_tree")
    c:skip(2)
    c:take("hops", "leader", "group", "sequence")
    read_extensions(c)
  end,
}

intercept("udp.port", AODV_PORT, function(tvb, pinfo, root, aodv)
  local kind = tvb:len() > ACK_BYTES and tvb(0, 1):uint()
  local fixed = AODV_FIXED_BYTES[kind]
  if maodv_bodies[kind] then
    local c = cursor(maodv, tvb, pinfo, root)
    maodv_bodies[c:value("type")](c)
    c:finish(MAODV_TYPES[kind])
    return true
  elseif aodv and fixed and tvb:len() > fixed and EXTENSIONS[tvb(fixed, 1):uint()] then
    delegate(aodv, tvb(0, fixed), pinfo, root)
    local c = cursor(maodv, tvb(fixed):tvb(), pinfo, root)
    pinfo.cols.protocol = "AODV"
    read_extensions(c)
    c:check("Extensions")
    return true
  end
  return false
end)

---------------------------------------------------------------------------------------------------
-- The families in IP protocol 253. Each message has a name and a function that reads its body.

local function family(name, title, specs, messages)
  local names = {}
  for kind, message in pairs(messages) do names[kind] = message[1] end
  specs.family, specs.checksum, specs.length = u8("Family"), hex16("Checksum"), u16("Body length")
  specs.data, specs.type = flag("Data", 0x80), masked("Type", 1, 0x7f, names)
  local made = protocol(name, title, specs)
  made.messages = messages
  return made
end

local dsdv = family("dsdv", "Destination-Sequenced Distance Vector", {
  destination = address("Destination"), sequence = u32("Sequence number"), hops = u8("Hops (255: broken)"),
}, {
  { "Update", function(c) c:rows("Route", { "destination", "sequence", "hops" }) end },
})

local fgmp = family("fgmp", "Forwarding Group Multicast Protocol", {
  group = address("Group"), member = address("Member"), next_hop = address("Next hop"),
  sequence = u32("Sequence number"), ttl = u8("TTL"),
}, {
  { "Advertisement", function(c) c:take("group", "member", "sequence", "ttl") end },
  { "Table", function(c)
    c:take("group", "ttl")
    c:rows("Row", { "member", "next_hop" })
  end },
})

local function read_notice(c)
  c:take("ttl")
  c:skip(1)
  c:take("id", "group", "member", "source")
end

local function read_overlay(c)
  c:take("target")
  for index = 1, c:value("count") do
    c:section("Node " .. index, 6, function()
      c:take("node")
      c:overlay("is_member", "parent")
    end)
  end
end

local spm = family("spm", "Shortest Path Overlay Multicast", {
  ttl = u8("TTL"), id = u16("ID"), group = address("Group"), member = address("Member"), source = address("Source"),
  target = u16("Target"), count = u16("Count"), node = address("Node"),
  is_member = flag("Member", 0x80), parent = masked("Parent (0: the source)", 2, 0x7fff),
}, {
  { "Join", read_notice }, { "Join Ack", read_notice }, { "Leave", read_notice }, { "Data", read_overlay },
})

local function read_record(c)
  c:take("group", "target", "source", "id", "hops_left")
  c:rows("Hop", { "node", "affinity" })
end

local affinity = family("affinity", "Affinity Multicast and Multiple Unicast", {
  group = address("Group"), target = address("Target"), source = address("Source"), id = u32("ID"),
  hops_left = u8("Hops left"), node = address("Node"), affinity = u32("Affinity (ms)"), relay = address("Relay"),
}, {
  { "Request", read_record },
  { "Reply", read_record },
  { "Tree", function(c) c:rows("Relay", { "relay" }) end },
  { "Route", function(c) c:rows("Hop", { "node" }) end },
})

local FAMILIES = { dsdv, fgmp, spm, affinity }

intercept("ip.proto", EXPERIMENTAL, function(tvb, pinfo, root)
  local of = FAMILIES[tvb(0, 1):uint()]
  if not of then return false end
  local c = cursor(of, tvb, pinfo, root)
  c:take("family")
  c:overlay("data")
  local message = of.messages[c:value("type") % 0x80] or {}
  c:take("checksum")
  local length = c:value("length")
  local whole = length <= c:left()
  if whole then c.stop = c.at + length end
  if message[2] then message[2](c) end
  c.short = c.short or not whole
  c:finish(message[1])
  return true
end)

---------------------------------------------------------------------------------------------------
-- The stamp at the start of each datagram of a flow.

local STAMP_BYTES, MAGIC, FIRST_PORT = 16, 0x4d4c, 20000

local flow = protocol("flow", "manetlab Flow", {
  magic = hex16("Magic"), index = u16("Flow"), sequence = u32("Sequence number"), sent = u64("Sent (ns into the run)"),
})

flow.proto:register_heuristic("udp", function(tvb, pinfo, root)
  if tvb:len() < STAMP_BYTES or tvb(0, 2):uint() ~= MAGIC
    or (FIRST_PORT + tvb(2, 2):uint()) % 0x10000 ~= pinfo.dst_port then
    return false
  end
  local c = cursor(flow, tvb, pinfo, root)
  c:take("magic")
  local index, sequence = c:value("index"), c:value("sequence")
  c:take("sent")
  c:skip(c:left())
  c:finish(string.format("Flow %d, packet %.0f", index, sequence))
  return true
end)
