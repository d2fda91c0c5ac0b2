// Reads the tiles that the server writes. It is no reader of glTF at large.

/** Returns the features of a tile, and its meshes with their arrays. */
export function readTile(buffer) {
  const length = new DataView(buffer).getUint32(12, true), decoder = new TextDecoder();
  const root = JSON.parse(decoder.decode(new Uint8Array(buffer, 20, length)));
  if (!root.nodes) return { features: [], meshes: [] };
  const view = (index, Type) => {
    const { byteOffset, byteLength } = root.bufferViews[index];
    return new Type(buffer, 28 + length + byteOffset, byteLength / Type.BYTES_PER_ELEMENT);
  };
  const array = (accessor, Type) => view(root.accessors[accessor].bufferView, Type);
  const [{ count, properties }] = root.extensions.EXT_structural_metadata.propertyTables;
  const [ids, types, notes] = ["id", "type", "attributes"].map(name => {
    const bytes = view(properties[name].values, Uint8Array), ends = view(properties[name].stringOffsets, Uint32Array);
    return Array.from({ length: count }, (_, row) => decoder.decode(bytes.subarray(ends[row], ends[row + 1])));
  });
  const meshes = root.nodes.map(({ mesh, translation }) => {
    const { primitives } = root.meshes[mesh], { POSITION, NORMAL, COLOR_0, _FEATURE_ID_0 } = primitives[0].attributes;
    return {
      translation,
      columns: [[array(POSITION, Float32Array), 3], [array(NORMAL, Float32Array), 3], [array(COLOR_0, Uint8Array), 4], [array(_FEATURE_ID_0, Float32Array), 1]],
      parts: primitives.map(({ mode, indices }) => ({ mode, indices: array(indices, Uint32Array) })).reverse(),
    };
  });
  return { features: ids.map((id, row) => ({ id, type: types[row], isRoom: notes[row] === "room" })), meshes };
}
