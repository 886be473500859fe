import java.io.FileOutputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

/** Each subtask appends whole lines to the one file, so results need no second shuffle. */
record Append(String path) implements Sink<String> {
  @Override
  public SinkWriter<String> createWriter(WriterInitContext context) throws IOException {
    var file = new FileOutputStream(path, true);
    var lines = new StringBuilder();
    return new SinkWriter<>() {
      @Override
      public void write(String line, Context context) throws IOException {
        if (lines.append(line).append('\n').length() >= 65_536) flush(false);
      }

      @Override
      public void flush(boolean endOfInput) throws IOException {
        file.write(lines.toString().getBytes(StandardCharsets.UTF_8));
        lines.setLength(0);
      }

      @Override
      public void close() throws IOException {
        file.close();
      }
    };
  }
}
