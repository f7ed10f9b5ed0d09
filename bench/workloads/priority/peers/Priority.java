import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.StreamReadFeature;
import java.io.IOException;

/** What every Decision shares. Anything unrecognised or unreadable is minor. */
final class Priority {
  static final int CRITICAL = 0, MAJOR = 1, MINOR = 2;
  static final JsonFactory JSON = JsonFactory.builder().enable(StreamReadFeature.USE_FAST_DOUBLE_PARSER).build();

  static String[] topics(String prefix) {
    return new String[] {prefix + "critical", prefix + "major", prefix + "minor"};
  }

  static int of(byte[] json) {
    if (json == null) return MINOR;
    try (JsonParser parser = JSON.createParser(json)) {
      return Decision.read(parser);
    } catch (IOException e) {
      return MINOR;
    }
  }

  /** Of the text at the parser, without building a string. */
  static int named(JsonParser parser) throws IOException {
    return is(parser, "CRITICAL") ? CRITICAL : is(parser, "MAJOR") ? MAJOR : MINOR;
  }

  private static boolean is(JsonParser parser, String word) throws IOException {
    if (parser.getTextLength() != word.length()) return false;
    char[] text = parser.getTextCharacters();
    int offset = parser.getTextOffset();
    for (int i = 0; i < word.length(); i++) if (text[offset + i] != word.charAt(i)) return false;
    return true;
  }
}
