import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import org.apache.kafka.streams.processor.api.Record;

/** An event as it is shuffled and stored: the fields that pairing needs, so that it is parsed once, and then its JSON. */
record Event(byte[] bytes) {
  private static final int TIME = 0, ODOMETER = 8, SOURCE = 16, IS_START = 17, JSON = 18;
  private static final JsonFactory FACTORY = new JsonFactory();

  /** Gives the record keyed by its ride. */
  static Record<byte[], byte[]> parse(Record<byte[], byte[]> record, int sourcePartition) {
    byte[] json = record.value(), rideId = null;
    var event = ByteBuffer.allocate(JSON + json.length).put(SOURCE, (byte) sourcePartition).put(JSON, json);
    try (JsonParser parser = FACTORY.createParser(json)) {
      parser.nextToken();
      for (String name; (name = parser.nextFieldName()) != null; ) {
        parser.nextToken();
        switch (name) {
          case "rideId" -> rideId = parser.getText().getBytes(StandardCharsets.UTF_8);
          case "type" -> event.put(IS_START, (byte) (parser.getText().equals("START") ? 1 : 0));
          case "time" -> event.putLong(TIME, parser.getLongValue());
          case "odometer" -> event.putLong(ODOMETER, parser.getLongValue());
          default -> parser.skipChildren();
        }
      }
    } catch (IOException unreadable) {
      throw new UncheckedIOException(unreadable);
    }
    return new Record<>(rideId, event.array(), record.timestamp());
  }

  long time() {
    return ByteBuffer.wrap(bytes).getLong(TIME);
  }

  long odometer() {
    return ByteBuffer.wrap(bytes).getLong(ODOMETER);
  }

  int sourcePartition() {
    return bytes[SOURCE];
  }

  boolean isStart() {
    return bytes[IS_START] == 1;
  }

  byte[] json() {
    return Arrays.copyOfRange(bytes, JSON, bytes.length);
  }
}
