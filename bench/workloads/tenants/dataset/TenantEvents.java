/** Flat JSON objects of 200 bytes, with a field that has 3 values, one that has 100 and one that has 1,000. */
class TenantEvents implements Dataset {
  @Override
  public int destination(int id, int outputs) {
    return Math.floorMod(Dataset.scramble(id), 3000) % outputs;
  }

  @Override
  public byte[] input(int id) {
    StringBuilder json = new StringBuilder(200).append("{\"id\":").append(id);
    for (int values : new int[] {3, 100, 1000}) {
      json.append(",\"of").append(values).append("\":\"t").append(destination(id, values)).append('"');
    }
    json.append(",\"ts\":").append(1_700_000_000_000L + id).append(",\"data\":\"");
    return Dataset.padded(json, 200, Dataset.scramble(id));
  }
}
