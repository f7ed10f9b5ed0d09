import java.nio.charset.StandardCharsets;

/** The same events as rows of CSV. */
class PriorityRows extends PriorityEvents {
  @Override
  public byte[] input(int id) {
    String json = new String(super.input(id), StandardCharsets.US_ASCII);
    StringBuilder row = new StringBuilder(json.length());
    for (String member : json.substring(0, json.length() - 1).split(",")) {
      row.append(member.substring(member.indexOf(':') + 1).replace("\"", "")).append(',');
    }
    return row.substring(0, row.length() - 1).getBytes(StandardCharsets.US_ASCII);
  }
}
