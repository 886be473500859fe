import com.fasterxml.jackson.core.io.JsonStringEncoder;
import java.time.Instant;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;

/** Results as JSON, with the key, window and value that a pane has. */
class Results {
  static final DateTimeFormatter ISO = new DateTimeFormatterBuilder().appendInstant(3).toFormatter();

  static String line(Object key, long start, long end, String value) {
    return "{\"key\":" + key + ",\"window\":{\"start\":\"" + ISO.format(Instant.ofEpochMilli(start))
        + "\",\"end\":\"" + ISO.format(Instant.ofEpochMilli(end)) + "\"},\"value\":" + value + "}";
  }

  static String quoted(String text) {
    return "\"" + new String(JsonStringEncoder.getInstance().quoteAsString(text)) + "\"";
  }
}
