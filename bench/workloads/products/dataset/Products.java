/** Flat JSON objects of 200 bytes. A tenth are nearly sold out, three tenths are dear and the rest are bargains. */
class Products implements Dataset {
  @Override
  public int destination(int id, int outputs) {
    int slot = Math.floorMod(Dataset.scramble(id), 10);
    return slot < 1 ? 0 : slot < 4 ? 1 : 2;
  }

  @Override
  public byte[] input(int id) {
    long random = Dataset.scramble(id) >>> 8;
    int kind = destination(id, 3);
    StringBuilder json = new StringBuilder(200)
        .append("{\"productId\":\"P").append(id)
        .append("\",\"inventory\":").append(kind == 0 ? random % 10 : 10 + random % 500)
        .append(",\"price\":").append(kind == 1 ? 1000 + random % 900 : kind == 0 ? 100 + random % 900 : random % 99).append(".99")
        .append(",\"rating\":4.").append(kind == 2 ? 6 + random % 4 : random % 10)
        .append(",\"description\":\"");
    return Dataset.padded(json, 200, random);
  }
}
