// htmsim sweep and htmsim merge. tests/fuzz has the shards of a search, and scripts/test-slurm has
// --slurm on a real Slurm.
#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <random>
#include <set>
#include <sstream>

#include "support/commands.hpp"

namespace htmsim::test {
namespace {

using ::testing::ElementsAre;
using ::testing::StartsWith;
using words = std::vector<std::string>;

const std::string small_list = "workload = 'htm-list'\nops = 40\n";
const std::string subject = "program = 'sweep_subject {how}'\n";

words lines_of(const std::string& text) {
  words lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

// One key of every point.
words column(const document& results, const std::string& key) {
  words values;
  for (std::size_t at = 0; at < results.size("points"); ++at) {
    const std::string path = fmt::format("points.{}.{}", at, key);
    values.push_back(results.has(path) ? results.text(path) : "");
  }
  return values;
}

class sweeps : public workspace {
 protected:
  void describe(const std::string& text) { write("s.toml", "format = 1\n" + text); }

  result sweep(const std::string& text, const std::string& flags = "") {
    describe(text);
    return htmsim("sweep", "s.toml --out out " + flags);
  }

  words commands(const std::string& text, const std::string& flags = "") {
    const result ran = sweep(text, "--dry-run " + flags);
    EXPECT_THAT(ran, Succeeded());
    EXPECT_EQ(ran.json.size("commands"), lines_of(ran.output).size());
    return lines_of(ran.output);
  }

  words starts() {
    words all = lines_of(read("starts"));
    std::sort(all.begin(), all.end());
    return all;
  }

  void expect_same_results(const std::string& one, const std::string& other) {
    for (const char* file : {"/results.json", "/results.csv"})
      EXPECT_EQ(read(one + file), read(other + file));
  }

  // Starts s.toml in the background, and runs `then` when all points but the hung one are done.
  result while_hung(int finished, const std::string& then) {
    return shell(fmt::format(R"sh(touch hang; set -m
      htmsim sweep s.toml --out out --jobs 2 --progress 2>log &
      until grep -qs hang starts && grep -q ' {} of .* about .* left' log; do kill -0 $!; sleep 0.05; done
      {})sh",
                             finished, then));
  }
};

TEST_F(sweeps, each_row_has_the_command_that_gives_its_figures) {
  const result ran = sweep(small_list + R"(threads = [1, 3]
    machine = "POWER8"
    inject_aborts = [0, 0.5]
    seed = 7
    [write]
    capacity = "4KiB")");
  ASSERT_THAT(ran, Succeeded());
  EXPECT_EQ(read(".json"), read("out/results.json"));
  EXPECT_THAT(read(".json"), HasSubstr(R"("axes": ["threads","inject-aborts"])"));
  EXPECT_THAT(
      read(".json"),
      HasSubstr(R"("parameters":{"workload":"htm-list","ops":40,"threads":3,)"
                R"("machine":"power8","inject-aborts":0.5,"seed":7,"write.capacity":"4KiB"})"));
  EXPECT_THAT(column(ran.json, "result.work.threads"), ElementsAre("1", "1", "3", "3"));
  EXPECT_EQ(ran.json.number("machines.power8.line_size"), 128);

  const words rows = lines_of(read("out/results.csv"));
  ASSERT_EQ(rows.size(), 5U);
  EXPECT_THAT(rows[0], StartsWith("index,workload,ops,threads,machine,inject-aborts,seed,"
                                  "write.capacity,simulated,status,operations_per_second,"));
  const document again(shell(rows[4].substr(rows[4].rfind(',') + 1) + " --json -").output);
  EXPECT_EQ(again.number("machine_keys.write.capacity"), 4096);
  EXPECT_GT(again.number("transactions.aborted.injected"), 0);
  EXPECT_EQ(again.text("cycles"), ran.json.text("points.3.result.cycles"));
  EXPECT_THAT(rows[4], StartsWith(fmt::format("3,htm-list,40,3,power8,0.5,7,4KiB,true,ok,{},40,{},",
                                              again.text("operations_per_second"),
                                              again.text("measured.cycles"))));
}

TEST_F(sweeps, series_and_full_tables_replace_values_in_order) {
  const std::string file = R"(workload = "list"
    threads = [1, 2]
    ops-per-thread = 10
    [full]
    threads = 8
    [[series]]
    scheme = "Hazard"
    pad-counts = false
    [[series]]
    threads = 3
    pad-counts = true
    [series.full]
    ops = 1e3
    [[series]]
    program = ["sweep_subject", "{{{threads}}}", "two words"]
    seed = "0..0"
    full.threads = 9)";
  const std::string usual = " --machine haswell --seed 1";
  const std::string own = "htmsim exec --seed 0 --machine haswell -- sweep_subject ";
  EXPECT_THAT(commands(file),
              ElementsAre("htmsim run list --threads 1 --ops 10 --scheme hazard" + usual,
                          "htmsim run list --threads 2 --ops 20 --scheme hazard" + usual,
                          "htmsim run list --threads 3 --ops 30 --pad-counts" + usual,
                          own + "'{1}' 'two words'", own + "'{2}' 'two words'"));
  EXPECT_THAT(commands(file, "--full"),
              ElementsAre("htmsim run list --threads 8 --ops 80 --scheme hazard" + usual,
                          "htmsim run list --threads 8 --ops 1000 --pad-counts" + usual,
                          own + "'{9}' 'two words'"));
  EXPECT_FALSE(std::filesystem::exists(path("out")));
}

TEST_F(sweeps, random_files_give_their_products_and_shards_divide_them) {
  std::mt19937 random(1);
  for (int round = 0; round < 10; ++round) {
    std::string file = "program = 'sweep_subject {a} {b} {c}'\n";
    words expected;
    for (auto series = 1 + random() % 3; series > 0; --series) {
      words product = {"htmsim exec --machine haswell --seed 1 -- sweep_subject"};
      file += "[[series]]\n";
      for (const char* name : {"a", "b", "c"}) {
        const auto first = random() % 10;
        const auto last = first + random() % 4;
        file += fmt::format("{} = '{}..{}'\n", name, first, last);
        for (const std::string& start : std::exchange(product, {})) {
          for (auto value = first; value <= last; ++value)
            product.push_back(fmt::format("{} {}", start, value));
        }
      }
      expected.insert(expected.end(), product.begin(), product.end());
    }
    EXPECT_EQ(commands(file), expected) << file;
    words dealt;
    for (int shard = 1; shard <= 3; ++shard)
      std::ranges::copy(commands(file, fmt::format("--shard {}/3", shard)), back_inserter(dealt));
    EXPECT_EQ(std::multiset(dealt.begin(), dealt.end()),
              std::multiset(expected.begin(), expected.end()));
  }
}

TEST_F(sweeps, passes_titles_labels_and_charts_on) {
  const result ran = sweep(small_list + R"(title = "2024"
    description = "A \"list\""
    [[series]]
    label = "1"
    [[series]]
    label = "padded"
    pad-counts = true
    [[chart]]
    title = "7"
    y = "throughput"
    where = { ops = [40, 50] })");
  ASSERT_THAT(ran, Succeeded());
  EXPECT_EQ(ran.json.text("description"), "A \"list\"");
  for (const char* text :
       {R"("title": "2024")", R"("axes": ["series","pad-counts"])", R"("series":"1")",
        R"("charts": [{"title":"7","where":{"ops":[40,50]},"y":"throughput"}])"}) {
    EXPECT_THAT(read(".json"), HasSubstr(text));
  }
}

TEST_F(sweeps, names_each_mistake_before_it_starts) {
  const std::string& list = small_list;
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"threads = 2", "s.toml:1: say what to run"},
      {list + "thraeds = 2", "s.toml:4: unknown key 'thraeds'; did you mean 'threads'?"},
      {list + "[full]\nthraeds = 2", "s.toml:5: unknown key 'thraeds'"},
      {list + "[[series]]\n[series.full]\nthreads = 0", "s.toml:6: --threads must be"},
      {list + "scheme = ['epochs', 'hazrd']", "s.toml:4: unknown scheme 'hazrd'; did you mean"},
      {list + "sync = ['htm', 'ptoo']", "unknown sync 'ptoo'; did you mean 'pto'?"},
      {"workload = ['list', 'lsit']", "unknown workload 'lsit'; did you mean 'list'?"},
      {list + "machine = ['haswell', 'power9']", "did you mean 'power8'?"},
      {list + "write.capacty = 0", "did you mean 'write.capacity'?"},
      {list + "line_size = [64, 65]", "line_size must be a power of two"},
      {list + "inject-aborts = [0, 2]", "--inject-aborts must be a number from 0 to 1"},
      {list + "threads = '1..5000'", "--threads must be"},
      {list + "seed = '5..1'", "the end of a range must be"},
      {list + "threads = []", "'threads' is empty"},
      {list + "threads = [[1], [2]]", "with no list or table in it"},
      {list + "threads = [2, '1..3']", "threads has '2' twice"},
      {list + "threads = 1\nThreads = 2", "already given on line 4"},
      {list + "ops-per-thread = 5", "give ops or ops-per-thread, but not both"},
      {"workload = 'list'\nops-per-thread = 5", "ops-per-thread needs threads"},
      {list + "scheme = 'hazard'", "no point can run: the scheme 'hazard' cannot serve htm-list"},
      {list + "timeout = 0", "timeout must be a number"},
      {list + "label = 'x'", "label does not belong in this table"},
      {list + "[series]\nthreads = 1", "under the heading [[series]]"},
      {list + "[[full]]\nthreads = 1", "under the heading [full]"},
      {list + "[[chart]]\ny = 'cycles'\ntitel = 'x'", "chart 1: unknown key 'titel'"},
      {list + "program = 'sweep_subject'", "give a workload or a program, but not both"},
      {subject, "the program has {how}, but no key 'how' gives it values"},
      {subject + "hwo = 1", "unknown key 'hwo'; did you mean 'how'?"},
      {subject + "how = 1\nthreads = 2", "put {threads} among the program's arguments"},
      {subject + "how = \"a\\u0000b\"", "a command cannot hold"},
      {subject + "how = 1\nhardware = true", "only bundled workloads run on hardware"},
      {"program = 'sweep_subject {how'", "has a brace that is no {placeholder}"},
      {"program = 'sweep_{name} ok'\nname = ['subject', 'x']", "cannot find the program 'sweep_x'"},
      {"program = 'true'", "was not built with htmsim-cc"},
      {list + "threads = '1..1000'\nseed = '1..1001'",
       "1,001,000 points, and the limit is 1,000,000"},
      {list + "threads = '1..1000'\nseed = '1..600'\n[[series]]\n[[series]]", "1,200,000 points"},
      {list + "seed = '0..18446744073709551615'", "more than the limit of 1,000,000 points"},
      {"program = 'sweep_subject {a}{b}{c}{d}'\na = '1..65536'\nb = '1..65536'\nc = '1..65536'\n"
       "d = '1..65536'",
       "the limit is 1,000,000"}};
  for (const auto& [file, message] : cases)
    EXPECT_THAT(sweep(file), FailedWith(2, message)) << file;
  for (const auto& [flags, message] : {std::pair{"--shard 0/2", "the K of --shard must be"},
                                       {"--shard 3/2", "from 1 to 2"},
                                       {"--shard 2", "--shard takes K/N"},
                                       {"--wait", "go with --slurm"},
                                       {"--slurm --shard 1/2", "give --shards N"},
                                       {"--out s.toml/under", "cannot write in"}}) {
    EXPECT_THAT(sweep(list, flags), FailedWith(2, message));
  }
  EXPECT_THAT(shell("PATH=$BUILD/bin htmsim sweep s.toml --out out --slurm"),
              FailedWith(3, "needs Slurm's sbatch"));
  EXPECT_THAT(shell("htmsim sweep s.toml"), FailedWith(2, "--out DIR"));
  EXPECT_FALSE(std::filesystem::exists(path("out")));
}

TEST_F(sweeps, takes_a_million_points_and_long_lists) {
  EXPECT_EQ(
      commands(small_list + "threads = '1..1000'\nseed = '1..1000'", "--shard 10000/10000").back(),
      "htmsim run htm-list --ops 40 --threads 1000 --seed 1000 --machine haswell");
  std::string rates = "0.0";
  for (int rate = 1; rate < 1000; ++rate) rates += fmt::format(", 0.{:03}", rate);
  EXPECT_EQ(commands(small_list + "inject-aborts = [" + rates + "]").size(), 1000U);
}

TEST_F(sweeps, reads_a_file_as_windows_saves_it) {
  const words clean = commands(small_list + "threads = [1, 2]\n[[series]]\nseed = 3");
  EXPECT_EQ(lines_of(shell(R"(sed 's/$/\r/; s/threads/Threads/' s.toml | iconv -t UTF-16 >w.toml
                              htmsim sweep w.toml --dry-run)")
                         .output),
            clean);
}

TEST_F(sweeps, finds_programs_and_machines_beside_its_file) {
  const result ran = shell(R"(mkdir in; cp $BUILD/tests/bin/sweep_subject in/mine
    printf 'format = 1\nbase = "haswell"\nsockets = 3' >in/big.toml
    printf 'format = 1\nprogram = "./mine ok"\nmachine = "big.toml"' >in/s.toml
    htmsim sweep in/s.toml --out out >/dev/null; htmsim sweep "$PWD/in/../in/s.toml" --out out --json -)");
  EXPECT_THAT(ran.errors, HasSubstr("1 of 1 point kept"));
  EXPECT_EQ(document(ran.output).number("machines.big.toml.sockets"), 3);
  EXPECT_THAT(read("out/results.csv"),
              HasSubstr("--machine ./in/big.toml --seed 1 -- ./in/mine ok"));
}

TEST_F(sweeps, a_refused_combination_is_no_failure) {
  const result ran = sweep(small_list + "scheme = ['hazard', 'epochs']\nwrite.ways = [8, 7]");
  EXPECT_THAT(ran, Succeeded());
  EXPECT_THAT(column(ran.json, "status"), ElementsAre("refused", "refused", "ok", "refused"));
  EXPECT_THAT(ran.json.text("points.0.error"), StartsWith("the scheme 'hazard' cannot serve"));
  EXPECT_THAT(ran.json.text("points.3.error"), StartsWith("write.capacity (32768) must be"));
  EXPECT_THAT(ran.output, HasSubstr("4 points: 1 ok, 3 refused"));
}

TEST_F(sweeps, records_failing_and_hung_points_and_retries_them_when_asked) {
  const std::string file = subject + R"(timeout = 100
    [[series]]
    how = ["exit", "abort", "deadlock", "chatter"]
    [[series]]
    how = "hang"
    timeout = 0.3)";
  write("hang", "");
  const result ran = sweep(file);
  EXPECT_EQ(ran.status, 1);
  EXPECT_THAT(column(ran.json, "status"),
              ElementsAre("failed", "failed", "failed", "ok", "timeout"));
  EXPECT_THAT(column(ran.json, "error"),
              ElementsAre(HasSubstr("the program"), HasSubstr("SIGABRT"), HasSubstr("deadlock"), "",
                          "it was stopped after 0.3 s"));
  EXPECT_EQ(ran.json.number("points.0.exit_status"), 2);
  EXPECT_THAT(ran.output + ran.errors, Not(HasSubstr("some ")));

  std::filesystem::remove(path("hang"));
  write("starts", "");
  EXPECT_EQ(sweep(file).json.text("points.4.status"), "timeout");
  EXPECT_EQ(sweep(file, "--retry --timeout 100").json.text("points.4.status"), "ok");
  EXPECT_THAT(starts(), ElementsAre("<abort>", "<deadlock>", "<exit>", "<hang>"));
  EXPECT_EQ(sweep(file).json.text("points.4.status"), "ok");
}

TEST_F(sweeps, text_stays_text_in_commands_and_spreadsheets) {
  const result ran = sweep(R"toml(program = "sweep_subject {status}"
    status = ["=cmd()", "+1", "@x", " -y", "$(touch z); 'a', \"b\"", -5, "exit"])toml");
  EXPECT_THAT(starts(), ElementsAre("< -y>", "<$(touch z); 'a', \"b\">", "<+1>", "<-5>", "<=cmd()>",
                                    "<@x>", "<exit>"));
  const std::string table = read("out/results.csv");
  EXPECT_THAT(table, StartsWith("index,status,machine,seed,simulated,status_,"));
  for (const char* cell : {"\n0,'=cmd(),", "\n1,'+1,", "\n2,'@x,", "\n3,' -y,", "\n5,-5,",
                           "\n4,\"$(touch z); 'a', \"\"b\"\"\",",
                           ",\"'=1+1, \"\"said\"\" \xef\xbf\xbd\nthe program\","}) {
    EXPECT_THAT(table, HasSubstr(cell));
  }
}

TEST_F(sweeps, a_killed_sweep_loses_no_finished_point_and_leaves_no_process) {
  describe("program = 'sweep_subject {how} mark-{mark}'\nhow = ['1..5', 'hang']\nmark = '" +
           path("").parent_path().filename().string() + "'");
  const result killed = while_hung(5, R"sh(htmsim sweep s.toml --out out || echo "status $?"
    kill -KILL $!
    for try in {1..200}; do grep -qs "mar[k]-${PWD##*/}" /proc/*/cmdline || exit 0; sleep 0.05; done
    exit 9)sh");
  EXPECT_THAT(killed, FailedWith(0, "another sweep is writing"));
  EXPECT_FALSE(std::filesystem::exists(path("out/results.json")));

  // As if the kill had come in the middle of a write.
  const std::string journal = read("out/results.journal");
  write("out/results.journal", journal + lines_of(journal).back().substr(0, 200));
  const result resumed = shell("rm hang starts; htmsim sweep s.toml --out out");
  EXPECT_THAT(resumed, FailedWith(0, "5 of 6 points kept"));
  EXPECT_THAT(starts(), ElementsAre(StartsWith("<hang>")));
  EXPECT_THAT(shell("htmsim sweep s.toml --out out"), FailedWith(0, "6 of 6 points kept"));
  shell("htmsim sweep s.toml --out fresh --jobs 1");
  expect_same_results("out", "fresh");
}

TEST_F(sweeps, an_interrupt_does_not_count_against_the_points_that_it_stops) {
  describe(subject + "how = ['a', 'hang']");
  EXPECT_EQ(while_hung(1, "set +m; kill -TERM $!; wait $!").status, 128 + SIGTERM);
  EXPECT_THAT(read("log"), HasSubstr("stopped with 1 of 2 points done"));
  EXPECT_THAT(shell("rm hang; htmsim sweep s.toml --out out"), FailedWith(0, "1 of 2 points kept"));
}

TEST_F(sweeps, after_a_change_only_what_it_touches_runs_again) {
  const std::string mine = "program = './mine {how}'\nmachine = 'm.toml'\n";
  shell(
      R"(cp $BUILD/tests/bin/sweep_subject mine; printf 'format = 1\nbase = "haswell"\n' >m.toml)");
  sweep(mine + "how = ['a', 'b']");
  const result edited = sweep(mine + "how = ['c', 'b']");
  EXPECT_THAT(edited, FailedWith(0, "the sweep has changed: leaving out 1 earlier result"));
  EXPECT_THAT(column(edited.json, "parameters.how"), ElementsAre("c", "b"));
  EXPECT_THAT(sweep(mine + "how = ['a', 'b', 'c']"), FailedWith(0, "3 of 3 points kept"));
  EXPECT_THAT(starts(), ElementsAre("<a>", "<b>", "<c>"));

  for (const char* change : {"echo >>mine", "echo sockets = 2 >>m.toml"}) {
    EXPECT_THAT(shell(fmt::format("rm starts; {}; htmsim sweep s.toml --out out", change)),
                FailedWith(0, "has changed: 3 points to run again"));
    EXPECT_THAT(starts(), ElementsAre("<a>", "<b>", "<c>"));
  }

  describe(mine + "how = ['d', 'hang']");
  EXPECT_EQ(while_hung(1, "cp mine new; echo >>new; mv new mine; rm hang; wait $!").status, 2);
  EXPECT_THAT(read("log"), HasSubstr("'./mine' changed while the sweep ran"));

  write("out/results.journal", "somebody's notes\n");
  EXPECT_THAT(sweep(small_list), FailedWith(2, "is not a journal"));
  EXPECT_EQ(read("out/results.journal"), "somebody's notes\n");
}

TEST_F(sweeps, measures_on_hardware_beside_the_simulation) {
  const std::string file = small_list + R"(hardware = [false, true]
    threads = [1, 2]
    inject-aborts = [0, 1]
    backend = "none"
    repetitions = 2
    benchmark_min_time = 0.001)";
  const result ran = sweep(file);
  ASSERT_THAT(ran, FailedWith(0, "points on hardware go without inject-aborts"));
  EXPECT_THAT(column(ran.json, "simulated"),
              ElementsAre("true", "true", "true", "true", "false", "false"));
  EXPECT_EQ(column(ran.json, "result.simulated"), column(ran.json, "simulated"));
  EXPECT_EQ(ran.json.number("points.5.result.work.threads"), 2);
  EXPECT_EQ(ran.json.size("points.5.result.repetitions"), 2U);
  EXPECT_EQ(ran.json.text("points.5.result.fallback_path"), "true");
  EXPECT_THAT(commands(file, "--hardware"),
              ElementsAre(StartsWith("htmsim bench htm-list --ops 40 --threads 1 --backend none"),
                          StartsWith("htmsim bench htm-list --ops 40 --threads 2 --backend none")));

  // No host has both kinds of HTM.
  const result lacking = sweep(small_list + "backend = ['rtm', 'power8']", "--hardware");
  EXPECT_THAT(column(lacking.json, "status"), ::testing::Contains("refused"));
  EXPECT_EQ(lacking.status, lacking.json.text("points.0.status") == "ok" ? 0 : 3);
}

TEST_F(sweeps, points_on_hardware_run_one_at_a_time) {
  describe(small_list + "seed = '1..4'");
  write("stand-in", R"(#!/bin/sh
    mkdir busy && sleep 0.1 && rmdir busy && echo '{"results": [{}]}' >>/dev/fd/200)");
  EXPECT_THAT(shell(R"(mkdir bin; cp $BUILD/bin/htmsim bin; install stand-in bin/htmsim-bench
    ln -s $BUILD/lib $BUILD/share .; bin/htmsim sweep s.toml --out out --hardware --jobs 4)"),
              Succeeded());
}

TEST_F(sweeps, merged_shards_are_the_unsharded_bytes) {
  const result whole = sweep(R"(seed = [1, 2]
    [[series]]
    workload = "htm-list"
    ops = 40
    scheme = ["epochs", "hazard"]
    [[series]]
    program = "sweep_subject exit"
    [[chart]]
    y = "cycles")");
  EXPECT_EQ(whole.status, 1);
  shell("mv out whole");
  for (const int count : {1, 4, 7}) {
    const result merged = shell(fmt::format(R"(rm -rf out odd even
      for k in $(seq {0}); do
        htmsim sweep s.toml --shard $k/{0} --out $( ((k % 2)) && echo odd || echo even) >/dev/null || true
      done
      htmsim merge $(ls -d even odd) --out out)",
                                            count));
    EXPECT_EQ(merged.status, 1);
    EXPECT_EQ(merged.output, whole.output);
    expect_same_results("whole", "out");
  }
  shell(R"(mv odd/* even; cd even; sed 's/$/\r/' shard-1-of-7.json | iconv -t UTF-16 >saved
           mv saved shard-1-of-7.json; htmsim merge .)");
  expect_same_results("whole", "even");
}

TEST_F(sweeps, merge_names_what_does_not_fit) {
  describe(subject + "how = '1..4'");
  ASSERT_THAT(shell(R"(for k in 1 2 3; do htmsim sweep s.toml --out . --shard $k/3; done
    htmsim sweep s.toml --out halves --shard 2/2
    sed -i 's/1\.\.4/2..5/' s.toml; htmsim sweep s.toml --out edited --shard 2/3
    htmsim fuzz list --runs 1 --out search --shard 2/3
    mv shard-1-of-3.json 1; mv shard-2-of-3.json 2; mv shard-3-of-3.json 3
    head -c -20 2 >cut; sed 's/"format": 1/"format": 2/' 2 >newer; grep -v '"index":1' 2 >gap
    sed 's/"index":1/"index":0/' 2 >twice; mkdir empty; echo '{}' >other)"),
              Succeeded());
  for (const auto& [files, message] :
       {std::pair{"1", "2 of 3 shards missing or not finished: 2, 3"},
        {"1 2 3 2", "'2' is shard 2 too"},
        {"1 halves 3", "one is of 2 shards, and one of 3"},
        {"1 edited 3", "they differ in 'plan'"},
        {"1 search 3", "one is of a sweep, and one of a search"},
        {"1 cut 3", "cannot merge 'cut': it is cut short"},
        {"1 newer 3", "needs a newer htmsim"},
        {"1 gap 3", "no shard has point 1"},
        {"1 twice 3", "point 0 is in another shard too"},
        {"other", "not a file that --shard wrote"},
        {"empty", "holds no finished shard"},
        {"absent", "No such file"}}) {
    EXPECT_THAT(shell(fmt::format("htmsim merge {} --out out", files)), FailedWith(2, message));
  }
  EXPECT_TRUE(std::filesystem::is_empty(path("out")));
  EXPECT_THAT(shell("htmsim merge 3 1 2 --out out"), Succeeded());
}

TEST_F(sweeps, the_examples_are_valid) {
  EXPECT_THAT(shell(R"(cp $BUILD/tests/bin/sweep_subject bank
    for file in $SOURCE/examples/*.toml; do htmsim sweep $file --dry-run; done)"),
              Succeeded());
}

}  // namespace
}  // namespace htmsim::test
