/** Flat JSON objects of 200 bytes. Of every ten, one is critical, three are major and six minor, in scrambled order. */
class PriorityEvents implements Dataset {
  static final String[] REGIONS = {"eu-west", "eu-north", "us-east", "ap-south"};
  private static final String[] PRIORITIES = {"CRITICAL", "MAJOR", "MINOR"};

  @Override
  public int destination(int id, int outputs) {
    int slot = (id % 10 * 7 + Math.floorMod(Dataset.scramble(id / 10), 10)) % 10;
    return slot < 1 ? 0 : slot < 4 ? 1 : 2;
  }

  @Override
  public byte[] input(int id) {
    long random = Dataset.scramble(id);
    StringBuilder json = new StringBuilder(200)
        .append("{\"id\":").append(id)
        .append(",\"priority\":\"").append(priority(id))
        .append("\",\"region\":\"").append(REGIONS[(int) (random & 3)])
        .append("\",\"ts\":").append(1_700_000_000_000L + id)
        // No amount ends in .0, which programs may write back in two ways.
        .append(",\"amount\":").append(wholeAmount(id)).append('.').append(1 + (random >>> 24) % 9)
        .append(",\"data\":\"");
    return Dataset.padded(json, 200, random);
  }

  String priority(int id) {
    return PRIORITIES[destination(id, PRIORITIES.length)];
  }

  static long wholeAmount(int id) {
    return (Dataset.scramble(id) >>> 8) % 1000;
  }
}
