import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.util.ByteArrayBuilder;
import java.io.IOException;

/** Routes and rewrites in one streaming pass, with no tree. Numbers are copied as text. For one thread only. */
final class Decision {
  static final boolean MAPS = true;
  /** The last record's new value. */
  static byte[] mapped;
  private static final ByteArrayBuilder OUTPUT = new ByteArrayBuilder(1024);

  static int read(JsonParser parser) throws IOException {
    int route = Priority.MINOR;
    boolean large = false;
    if (parser.nextToken() != JsonToken.START_OBJECT) return route;
    OUTPUT.reset();
    try (JsonGenerator output = Priority.JSON.createGenerator(OUTPUT)) {
      output.writeStartObject();
      for (String name; (name = parser.nextFieldName()) != null; ) {
        JsonToken token = parser.nextToken();
        if (name.equals("region")) {
          parser.skipChildren();
          continue;
        }
        output.writeFieldName(name);
        if (token.isNumeric()) output.writeNumber(parser.getTextCharacters(), parser.getTextOffset(), parser.getTextLength());
        else output.copyCurrentStructure(parser);
        if (token == JsonToken.VALUE_STRING && name.equals("priority")) route = Priority.named(parser);
        if (token.isNumeric() && name.equals("amount")) large = parser.getDoubleValue() >= 500;
      }
      output.writeBooleanField("large", large);
      output.writeEndObject();
    }
    mapped = OUTPUT.toByteArray();
    return route;
  }
}
