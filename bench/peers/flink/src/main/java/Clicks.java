import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.time.Duration;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** Clicks and their spend for each user and window. */
public class Clicks {
  static final ObjectReader JSON = new ObjectMapper().readerFor(Click.class);

  public static class Click {
    public String id;
    public long at;
    public String user;
    public long price;
  }

  public static class Totals {
    public long clicks;
    public long spend;
  }

  static DataStream<String> query(String name, DataStream<String> lines) {
    WindowAssigner<Object, TimeWindow> windows = switch (name) {
      case "fixed" -> TumblingEventTimeWindows.of(Duration.ofMinutes(1));
      case "sliding" -> SlidingEventTimeWindows.of(Duration.ofSeconds(30), Duration.ofSeconds(5));
      // Flink merges sessions that touch and Beam does not: take 1 ms off the gap, and add it back to the end.
      case "sessions" -> EventTimeSessionWindows.withGap(Duration.ofMillis(29_999));
      default -> throw new IllegalArgumentException("unknown query: " + name);
    };
    long endPadding = name.equals("sessions") ? 1 : 0;

    return lines
        .map(line -> JSON.<Click>readValue(line)).returns(Click.class).setParallelism(1)
        .assignTimestampsAndWatermarks(WatermarkStrategy.<Click>forBoundedOutOfOrderness(Duration.ofSeconds(5))
            .withTimestampAssigner((click, previous) -> click.at))
        .keyBy(click -> click.user)
        .window(windows)
        .aggregate(new Total(), new Format(endPadding));
  }

  static class Total implements AggregateFunction<Click, Totals, Totals> {
    @Override
    public Totals createAccumulator() {
      return new Totals();
    }

    @Override
    public Totals add(Click click, Totals totals) {
      totals.clicks++;
      totals.spend += click.price;
      return totals;
    }

    @Override
    public Totals merge(Totals into, Totals from) {
      into.clicks += from.clicks;
      into.spend += from.spend;
      return into;
    }

    @Override
    public Totals getResult(Totals totals) {
      return totals;
    }
  }

  static class Format implements WindowFunction<Totals, String, String, TimeWindow> {
    final long endPadding;

    Format(long endPadding) {
      this.endPadding = endPadding;
    }

    @Override
    public void apply(String user, TimeWindow window, Iterable<Totals> result, Collector<String> out) {
      Totals totals = result.iterator().next();
      String value = "{\"clicks\":" + totals.clicks + ",\"spend\":" + totals.spend + "}";
      out.collect(Results.line(Results.quoted(user), window.getStart(), window.getEnd() + endPadding, value));
    }
  }
}
