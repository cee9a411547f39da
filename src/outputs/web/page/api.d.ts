// What the page uses of the answers under /api/.

export type Value = number | string | boolean | null;
export type Values = Record<string, Value>;
export type Units = Record<string, string>;
export type Sample = Values & { time: string };

export interface State {
  time: string;
  position?: "open" | "closed";
  tripped?: boolean;
  locked_out?: boolean;
  alarms?: string[];
  running?: boolean | null;
}

export interface TripRecord {
  cause: string;
  description: string;
  breaker_time: string | null;
  duration: number | null;
  current_l1: number | null;
  current_l2: number | null;
  current_l3: number | null;
  current_neutral: number | null;
}

export interface TripEvent extends TripRecord {
  id: string;
  time: string;
  recovered: boolean;
  more_may_be_missing: boolean;
  predicted_duration?: number | null;
}

export interface Finding {
  kind: "protection_off" | "setting_differs" | "not_selective";
  message: string;
  fault?: "phase" | "earth";
  current?: number;
}

/** Each edge is a list of [amperes, seconds]. */
export interface Band {
  earliest: number[][];
  latest: number[][];
}

export interface Curve {
  name: string;
  outdated: boolean;
  phase: Band | null;
  earth: Band | null;
  unknown: string[];
}

export interface Summary {
  name: string;
  title: string;
  kind: "breaker" | "regulator" | "meter";
  read_only: boolean;
  port: string;
  online: boolean;
  overload_at: number | null;
  fault: string | null;
  fed_by: string | null;
  findings: { findings: Finding[]; not_checked?: string[]; notes?: string[] } | null;
  state: State | null;
  last_state: State | null;
  telemetry: Sample | null;
  trip: TripEvent | null;
}

export interface Status {
  time: string;
  version: string;
  base_topic: string;
  broker_connected: boolean;
  buses_alive: boolean;
  events_waiting: number;
  journal_on_disk: boolean;
  history_on_disk: boolean | null;
  devices: Summary[];
}

export interface Device extends Summary {
  info: (Values & { units: Units }) | null;
  settings: Values | null;
  trips: { count: number; records: TripRecord[] } | null;
  assumptions: Record<string, string>;
  curves: { own: Curve; upstream: Curve | null } | null;
  has_settings: boolean;
  has_history: boolean;
  port_connected: boolean | null;
  stats: { requests: number; sweep_time: number | null; errors: Record<string, number> } | null;
}

export interface Trend {
  time: string;
  samples: Sample[];
}

export interface Trips {
  trips: { event: TripEvent; lead_up: Sample[] | null }[];
  complete: boolean;
}

type Spreads = `${"active_power" | "load"}_${"min" | "mean" | "max"}`;
type Peaks = "peak_demand" | "peak_load";

export type Row = Record<Spreads | Peaks | "import_energy" | "export_energy", number | null> &
  Record<`${Peaks}_time`, string | null> & {
    start: string;
    end: string;
    local_start: string;
    coverage: number;
    estimated: boolean;
    trips: number;
    switchings: number;
  };

export interface History {
  by: string;
  from: string;
  to: string;
  today: string;
  trips: { time: string; local_time: string; description: string }[];
  rows: Row[];
  complete: boolean;
}

/** All that the page shows of one device. */
export interface Detail {
  device: Device;
  trend: Trend;
  trips: Trips;
}
