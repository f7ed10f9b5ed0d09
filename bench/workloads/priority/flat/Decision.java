import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.IOException;

/** Walks the whole top-level object, and builds no value strings. */
final class Decision {
  static final boolean MAPS = false;
  static byte[] mapped;

  static int read(JsonParser parser) throws IOException {
    int route = Priority.MINOR;
    if (parser.nextToken() != JsonToken.START_OBJECT) return route;
    for (String name; (name = parser.nextFieldName()) != null; ) {
      if (parser.nextToken() == JsonToken.VALUE_STRING && name.equals("priority")) route = Priority.named(parser);
      else parser.skipChildren();
    }
    return route;
  }
}
