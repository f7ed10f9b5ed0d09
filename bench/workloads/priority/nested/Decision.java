import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.IOException;

/** Steps into the objects on the way to the priority, and skips all others. */
final class Decision {
  static final boolean MAPS = false;
  static byte[] mapped;
  private static final String[] PATH = {"shipment", "service", "priority"};

  static int read(JsonParser parser) throws IOException {
    return parser.nextToken() == JsonToken.START_OBJECT ? find(parser, 0) : Priority.MINOR;
  }

  private static int find(JsonParser parser, int depth) throws IOException {
    int route = Priority.MINOR;
    boolean isLast = depth == PATH.length - 1;
    for (String name; (name = parser.nextFieldName()) != null; ) {
      JsonToken token = parser.nextToken();
      if (token != (isLast ? JsonToken.VALUE_STRING : JsonToken.START_OBJECT) || !name.equals(PATH[depth])) parser.skipChildren();
      else route = isLast ? Priority.named(parser) : find(parser, depth + 1);
    }
    return route;
  }
}
