import java.nio.charset.StandardCharsets;

/** Flat JSON objects of 200 bytes. Of every ten, one is critical, three are major and six minor, in scrambled order. */
class PriorityEvents implements Dataset {
  private static final int BYTES = 200;
  private static final String[] PRIORITIES = {"CRITICAL", "MAJOR", "MINOR"};
  private static final String[] REGIONS = {"eu-west", "eu-north", "us-east", "ap-south"};
  private static final String LETTERS = "abcdefghijklmnopqrstuvwxyz012345";

  @Override
  public int destination(int id) {
    int slot = (id % 10 * 7 + Math.floorMod(scramble(id / 10), 10)) % 10;
    return slot < 1 ? 0 : slot < 4 ? 1 : 2;
  }

  @Override
  public byte[] input(int id) {
    long random = scramble(id);
    StringBuilder json = new StringBuilder(BYTES)
        .append("{\"id\":").append(id)
        .append(",\"priority\":\"").append(PRIORITIES[destination(id)])
        .append("\",\"region\":\"").append(REGIONS[(int) (random & 3)])
        .append("\",\"ts\":").append(1_700_000_000_000L + id)
        .append(",\"amount\":").append((random >>> 8) % 1000).append('.').append((random >>> 24) % 10)
        .append(",\"data\":\"");
    while (json.length() < BYTES - 2) {
      random = random * 6364136223846793005L + 1442695040888963407L;
      json.append(LETTERS.charAt((int) (random >>> 59)));
    }
    return json.append("\"}").toString().getBytes(StandardCharsets.US_ASCII);
  }

  /** SplitMix64. */
  private static long scramble(long x) {
    x = (x + 1) * 0x9E3779B97F4A7C15L;
    x = (x ^ x >>> 30) * 0xBF58476D1CE4E5B9L;
    x = (x ^ x >>> 27) * 0x94D049BB133111EBL;
    return x ^ x >>> 31;
  }
}
