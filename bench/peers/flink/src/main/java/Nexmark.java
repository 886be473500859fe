import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.windowing.AllWindowFunction;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;

/**
 * Four of the queries in examples/nexmark. Each aggregates as events arrive where it can, and sends on only the
 * fields that it needs. The steps ahead of a shuffle are chained to the reader, so they serialize nothing.
 */
public class Nexmark {
  static final ObjectReader JSON = new ObjectMapper().readerFor(Event.class);
  static final Duration TEN_SECONDS = Duration.ofSeconds(10);
  static final TypeInformation<Tuple2<Long, Long>> PAIR = Types.TUPLE(Types.LONG, Types.LONG);

  /** A person, an auction or a bid, with only the fields that some query reads. */
  @JsonIgnoreProperties(ignoreUnknown = true)
  public static class Event {
    public String type;
    public String dateTime;
    public long id;
    public String name;
    public long seller;
    public long reserve;
    public long auction;
    public long bidder;
    public long price;
  }

  public static class Bid {
    public long auction;
    public long bidder;
    public long price;
    public String dateTime;

    static Bid of(Event event) {
      var bid = new Bid();
      bid.auction = event.auction;
      bid.bidder = event.bidder;
      bid.price = event.price;
      bid.dateTime = event.dateTime;
      return bid;
    }
  }

  static DataStream<String> query(String name, DataStream<String> lines) {
    DataStream<Event> events = lines
        .map(line -> JSON.<Event>readValue(line)).returns(Event.class).setParallelism(1)
        .assignTimestampsAndWatermarks(WatermarkStrategy.<Event>forBoundedOutOfOrderness(Duration.ofSeconds(1))
            .withTimestampAssigner((event, previous) -> Instant.parse(event.dateTime).toEpochMilli()));
    return switch (name) {
      case "q5" -> hotItems(only("bid", events));
      case "q7" -> highestBids(only("bid", events));
      case "q8" -> newSellers(only("person", events), only("auction", events));
      case "q11" -> sessions(only("bid", events));
      default -> throw new IllegalArgumentException("unknown query: " + name);
    };
  }

  static DataStream<Event> only(String type, DataStream<Event> events) {
    return events.filter(event -> event.type.equals(type)).setParallelism(1);
  }

  static DataStream<String> hotItems(DataStream<Event> bids) {
    WindowFunction<Long, Tuple2<Long, Long>, Long, TimeWindow> withAuction =
        (auction, window, count, out) -> out.collect(Tuple2.of(auction, count.iterator().next()));
    // A count is timed at its window's last instant, so those of one sliding window meet in one tumbling window.
    AllWindowFunction<List<Tuple2<Long, Long>>, String, TimeWindow> format = (window, result, out) -> {
      for (var item : result.iterator().next()) {
        String value = "{\"auction\":" + item.f0 + ",\"num\":" + item.f1 + "}";
        out.collect(Results.line(null, window.getEnd() - TEN_SECONDS.toMillis(), window.getEnd(), value));
      }
    };
    return bids.map(bid -> bid.auction, Types.LONG).setParallelism(1)
        .keyBy(auction -> auction, Types.LONG)
        .window(SlidingEventTimeWindows.of(TEN_SECONDS, Duration.ofSeconds(5)))
        .aggregate(new Count(), withAuction, Types.LONG, PAIR)
        .windowAll(TumblingEventTimeWindows.of(Duration.ofSeconds(5)))
        .aggregate(new MostBids(), format, Types.LIST(PAIR), Types.STRING);
  }

  static DataStream<String> highestBids(DataStream<Event> bids) {
    AllWindowFunction<List<Bid>, String, TimeWindow> format = (window, result, out) -> {
      for (Bid bid : result.iterator().next()) {
        String value = "{\"auction\":" + bid.auction + ",\"bidder\":" + bid.bidder + ",\"price\":" + bid.price
            + ",\"dateTime\":" + Results.quoted(bid.dateTime) + "}";
        out.collect(Results.line(null, window.getStart(), window.getEnd(), value));
      }
    };
    return bids.map(Bid::of).setParallelism(1)
        .windowAll(TumblingEventTimeWindows.of(TEN_SECONDS))
        .aggregate(new HighestPrice(), format, Types.LIST(Types.POJO(Bid.class)), Types.STRING);
  }

  static DataStream<String> newSellers(DataStream<Event> people, DataStream<Event> auctions) {
    // A join's function is not told its window, so the person brings the time.
    var joined = people.map(Nexmark::newcomer).setParallelism(1)
        .join(auctions.map(auction -> Tuple2.of(auction.seller, auction.reserve), PAIR).setParallelism(1));
    return joined.where(person -> person.id, Types.LONG).equalTo(auction -> auction.f0, Types.LONG)
        .window(TumblingEventTimeWindows.of(TEN_SECONDS))
        .apply((Newcomer person, Tuple2<Long, Long> auction) -> {
          long start = TimeWindow.getWindowStartWithOffset(person.at, 0, TEN_SECONDS.toMillis());
          String value = "{\"id\":" + person.id + ",\"name\":" + Results.quoted(person.name)
              + ",\"reserve\":" + auction.f1 + "}";
          return Results.line(person.id, start, start + TEN_SECONDS.toMillis(), value);
        }, Types.STRING);
  }

  public static class Newcomer {
    public long id;
    public String name;
    public long at;
  }

  static Newcomer newcomer(Event event) {
    var person = new Newcomer();
    person.id = event.id;
    person.name = event.name;
    person.at = Instant.parse(event.dateTime).toEpochMilli();
    return person;
  }

  static DataStream<String> sessions(DataStream<Event> bids) {
    // Flink merges sessions that touch and Beam does not: take 1 ms off the gap, and add it back to the end.
    WindowFunction<Long, String, Long, TimeWindow> format = (bidder, window, count, out) -> {
      String value = "{\"personId\":" + bidder + ",\"bidsPerSession\":" + count.iterator().next() + "}";
      out.collect(Results.line(bidder, window.getStart(), window.getEnd() + 1, value));
    };
    return bids.map(bid -> bid.bidder, Types.LONG).setParallelism(1)
        .keyBy(bidder -> bidder, Types.LONG)
        .window(EventTimeSessionWindows.withGap(TEN_SECONDS.minusMillis(1)))
        .aggregate(new Count(), format, Types.LONG, Types.STRING);
  }

  static class Count implements AggregateFunction<Long, Long, Long> {
    @Override
    public Long createAccumulator() {
      return 0L;
    }

    @Override
    public Long add(Long key, Long count) {
      return count + 1;
    }

    @Override
    public Long merge(Long a, Long b) {
      return a + b;
    }

    @Override
    public Long getResult(Long count) {
      return count;
    }
  }

  /** Keeps every item that has the greatest score. */
  abstract static class Greatest<T> implements AggregateFunction<T, List<T>, List<T>> {
    abstract long score(T item);

    @Override
    public List<T> createAccumulator() {
      return new ArrayList<>();
    }

    @Override
    public List<T> add(T item, List<T> best) {
      if (!best.isEmpty() && score(item) > score(best.get(0))) best.clear();
      if (best.isEmpty() || score(item) == score(best.get(0))) best.add(item);
      return best;
    }

    @Override
    public List<T> merge(List<T> into, List<T> from) {
      for (T item : from) add(item, into);
      return into;
    }

    @Override
    public List<T> getResult(List<T> best) {
      return best;
    }
  }

  static class MostBids extends Greatest<Tuple2<Long, Long>> {
    @Override
    long score(Tuple2<Long, Long> item) {
      return item.f1;
    }
  }

  static class HighestPrice extends Greatest<Bid> {
    @Override
    long score(Bid bid) {
      return bid.price;
    }
  }
}
