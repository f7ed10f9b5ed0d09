import java.nio.charset.StandardCharsets;

/** The same input. Its output has lost `region`, and gained `large`. */
class MappedEvents extends PriorityEvents {
  @Override
  public byte[] output(int id) {
    String json = new String(input(id), StandardCharsets.US_ASCII);
    String kept = json.substring(0, json.indexOf("\"region\"")) + json.substring(json.indexOf("\"ts\""), json.length() - 1);
    return (kept + ",\"large\":" + (wholeAmount(id) >= 500) + "}").getBytes(StandardCharsets.US_ASCII);
  }
}
