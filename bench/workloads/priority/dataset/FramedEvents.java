import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;

/** The same events in Confluent's framing. The ids are those of the schemas in formats.ts, on a new registry. */
abstract class FramedEvents extends PriorityEvents {
  private static final int DATA_BYTES = 100;

  static class Json extends FramedEvents {
    @Override
    public byte[] input(int id) {
      var out = frame(1);
      out.writeBytes(super.input(id));
      return out.toByteArray();
    }
  }

  static class Avro extends FramedEvents {
    @Override
    public byte[] input(int id) {
      var out = frame(2);
      varint(out, 2L * id);
      for (byte[] text : new byte[][] {ascii(priority(id)), region(id)}) text(out, 2, text);
      varint(out, 2 * time(id));
      out.writeBytes(amount(id));
      text(out, 2, data(id));
      return out.toByteArray();
    }
  }

  static class Protobuf extends FramedEvents {
    @Override
    public byte[] input(int id) {
      var out = frame(3);
      out.write(0); // the file's first message
      varint(tag(out, 1, 0), id);
      text(tag(out, 2, 2), 1, ascii(priority(id)));
      text(tag(out, 3, 2), 1, region(id));
      varint(tag(out, 4, 0), time(id));
      tag(out, 5, 1).writeBytes(amount(id));
      text(tag(out, 6, 2), 1, data(id));
      return out.toByteArray();
    }
  }

  static ByteArrayOutputStream frame(int schema) {
    var out = new ByteArrayOutputStream(256);
    out.writeBytes(ByteBuffer.allocate(5).putInt(1, schema).array());
    return out;
  }

  static ByteArrayOutputStream tag(ByteArrayOutputStream out, int field, int wire) {
    out.write(field << 3 | wire);
    return out;
  }

  static void varint(ByteArrayOutputStream out, long value) {
    for (; value >= 128; value >>>= 7) out.write((int) value | 128);
    out.write((int) value);
  }

  /** Avro doubles a length, for its sign. */
  static void text(ByteArrayOutputStream out, int factor, byte[] text) {
    varint(out, (long) factor * text.length);
    out.writeBytes(text);
  }

  static byte[] ascii(String text) {
    return text.getBytes(StandardCharsets.US_ASCII);
  }

  static byte[] region(int id) {
    return ascii(REGIONS[(int) (Dataset.scramble(id) & 3)]);
  }

  static long time(int id) {
    return 1_700_000_000_000L + id;
  }

  static byte[] amount(int id) {
    return ByteBuffer.allocate(8).order(ByteOrder.LITTLE_ENDIAN).putDouble(wholeAmount(id) + 0.5).array();
  }

  static byte[] data(int id) {
    return Dataset.padded(new StringBuilder(DATA_BYTES), DATA_BYTES, Dataset.scramble(id));
  }
}
