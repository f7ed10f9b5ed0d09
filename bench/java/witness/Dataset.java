import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.function.Consumer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.internals.RecordHeader;

/** A workload's records. Each id has one output record, a function of the id, so the check needs no copy of the input. */
interface Dataset {
  byte[] input(int id);

  /** Which of the workload's outputs the record belongs in. */
  int destination(int id, int outputs);

  default byte[] output(int id) {
    return input(id);
  }

  /** Gives the input for the ids below `count`. */
  default void load(String topic, int count, Consumer<ProducerRecord<byte[], byte[]>> send) {
    for (int id = 0; id < count; id++) send.accept(new ProducerRecord<>(topic, null, key(id), input(id), headers(id)));
  }

  /** Whether each output partition must be in the order of the ids. */
  default boolean ordered() {
    return true;
  }

  static Dataset named(String className) throws ReflectiveOperationException {
    return (Dataset) Class.forName(className).getDeclaredConstructor().newInstance();
  }

  /** "k" and the id in 15 digits. */
  static byte[] key(int id) {
    byte[] key = new byte[16];
    key[0] = 'k';
    for (int at = 15; at > 0; at--, id /= 10) key[at] = (byte) ('0' + id % 10);
    return key;
  }

  /** The id in a key, or -1. */
  static int id(byte[] key) {
    if (key == null || key.length != 16) return -1;
    try {
      return Integer.parseInt(new String(key, 1, 15, StandardCharsets.US_ASCII));
    } catch (NumberFormatException notOurs) {
      return -1;
    }
  }

  /** SplitMix64. */
  static long scramble(long x) {
    x = (x + 1) * 0x9E3779B97F4A7C15L;
    x = (x ^ x >>> 30) * 0xBF58476D1CE4E5B9L;
    x = (x ^ x >>> 27) * 0x94D049BB133111EBL;
    return x ^ x >>> 31;
  }

  /** Ends an object, whose last text is still open, with as many random letters as make it `bytes` long. */
  static byte[] padded(StringBuilder json, int bytes, long random) {
    while (json.length() < bytes - 2) {
      random = random * 6364136223846793005L + 1442695040888963407L;
      json.append("abcdefghijklmnopqrstuvwxyz012345".charAt((int) (random >>> 59)));
    }
    return json.append("\"}").toString().getBytes(StandardCharsets.US_ASCII);
  }

  /** One record in 101 has a header: enough to catch a program that drops them. */
  default List<Header> headers(int id) {
    return id % 101 == 0 ? List.of(new RecordHeader("trace", key(id))) : List.of();
  }
}
