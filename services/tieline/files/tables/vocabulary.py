"""The Chinese and English words that stand for our headers and choices.

Case, spaces, punctuation and width never matter. Headers are listed without their units.
"""

from tieline.files.cells.words import key_of, keys_of

# By column name, or by that name less its unit.
HEADERS = {
    # Who and where
    "name": "名称 名字 机组 机组名称 线路名称 节点名称 断面名称 储能名称 通道名称 用户名称 "
    "设备名称",
    "participant": "name user member 市场主体 主体 主体名称 市场主体名称 经营主体 市场成员 参与者 "
    "参与方 交易单元 用户 用户名称 电力用户 企业 企业名称 单位名称 名称",
    "province": "region 省 省份 省市 省区 省名 所在省 所在省份 所属省份 地区",
    "company": "owner 公司 企业 发电企业 发电集团 所属公司 所属集团",
    "unit": "generator 机组 机组名称 机组名",
    "bus": "node 节点 母线 所在节点 接入节点 节点名称 节点编号",
    "node": "province 节点 交易节点 省份",
    "line": "branch 线路 支路 线路名称",
    "from": "sender 送端 送端省份 送出省 起点",
    "to": "receiver 受端 受端省份 受入省 终点",
    "from_node": "from sender 送端 送端省份 送出省 起点",
    "to_node": "to receiver 受端 受端省份 受入省 终点",
    "from_province": "from sender 送端 送端省份 送出省 起点",
    "to_province": "to receiver 受端 受端省份 受入省 终点",
    "from_bus": "fbus 起始节点 首端节点 首端母线 送端节点 送端母线",
    "to_bus": "tbus 终止节点 末端节点 末端母线 受端节点 受端母线",
    "kind": "type 类型 类别 种类",
    "element": "设备 设备类型 元件 元件类型",
    # When
    "day": "date 日期 日 运行日 交割日 交易日 交易日期 数据日期 运行日期",
    "month": "月 月份 月度 年月",
    "period": "时段 时段序号 起始时段 开始时段",
    "last_period": "结束时段 截止时段",
    "start_day": "start_date 开始日期 起始日期 检修开始日期 停运开始日期 停运日期",
    "end_day": "end_date 结束日期 截止日期 终止日期 检修结束日期 停运结束日期 恢复日期",
    "start_hour": "start_time 开始时刻 开始时间 开始小时 起始时间 起始时刻 检修开始时间 "
    "计划开始时间 停运开始时间",
    "end_hour": "end_time 结束时刻 结束时间 结束小时 截止时间 终止时间 检修结束时间 "
    "计划结束时间 停运结束时间 恢复时间",
    # Orders and contracts
    "side": "direction buy_sell 方向 买卖 买卖方向 交易方向 申报方向 购售方向 购售 购售类型",
    "mw": "power quantity 电力 功率 出力 申报电力 申报容量 申报量",
    "mwh": "energy quantity volume 电量 申报电量 交易电量 申报量 数量",
    "price": "价格 电价 报价 申报价格 申报电价 申报价",
    "min_accept": "min_acceptance min_accept_ratio min_acceptance_ratio 最小成交比例 最低成交比例 "
    "最小成交率 最低成交率 最小接受比例 最低接受比例 最小接受率 最小中标比例 最低中标比例",
    "contract": "contract_energy contracted 合同电量 合约电量 合同量 签约电量",
    "contract_price": "合同电价 合同价格 合约电价 合约价格",
    "actual": "actual_energy metered 实际电量 实际用电量 实际用电 实用电量 计量电量",
    "seller": "卖方 售方 售电方 售出方 卖方名称 售方名称 售电方名称 卖方主体 发电方 发电企业",
    "buyer": "买方 购方 购电方 购入方 买方名称 购方名称 购电方名称 买方主体 用电方 电力用户",
    "output_share": "出力占比 出力比例 发电量占比",
    "price_curve": "价格曲线 电价曲线",
    "price_is_landed": "落地价 是否落地价 是否为落地价",
    # Barriers and agent purchasing
    "benchmark_price": "benchmark 基准价 基准电价 标杆电价 标杆价 燃煤基准价 燃煤标杆电价",
    "cost": "成本 发电成本 边际成本 度电成本 单位成本",
    "baseline": "基准电量 基线电量 基准发电量 原发电量",
    "generation": "发电量 上网电量",
    "consumption": "用电量 购电量",
    "priority_load": "优先购电 优先购电量 优先用电量 优先购电电量 居民农业用电 居民农业用电量",
    "agent_load": "代理购电 代理购电量 代理购电电量 代理用电量 代理购电用电量",
    "market_load": "市场化用电 市场化用电量 市场化电量 市场用电量 市场化购电量",
    "hydro": "水电 水电电量 水电发电量",
    "wind_solar": "wind_and_solar 风光 风光电量 风光发电量 新能源 新能源电量 新能源发电量",
    "min_import": "最小外购电量 外购电量下限 最小外来电量",
    "max_import": "最大外购电量 外购电量上限 最大外来电量",
    # Deviations and balancing
    "segment": "段 段号 段序号 报价段",
    "rule": "规则 考核规则",
    "start": "起点 下限 偏差下限",
    "end": "终点 上限 偏差上限",
    "basis": "计价基准 考核基准 基准",
    "factor": "系数 考核系数",
    "trigger": "触发阈值 阈值",
    "base": "基数电量",
    "up": "上调电量",
    "down": "下调电量",
    "up_price": "上调价格 上调报价",
    "down_price": "下调价格 下调报价",
    "market_share": "市场份额",
    # Network
    "load": "demand 负荷 节点负荷",
    "load_share": "负荷占比 负荷比例 负荷份额",
    "reactance": "x 电抗",
    "shift_deg": "shift 移相角 移相角度",
    "limit": "rating 限额 限值 传输极限 输电极限 容量",
    "weight": "权重 系数",
    "rated": "capacity 额定功率 额定容量 输电容量 容量",
    "tariff": "输电价 输电价格 输电电价 输电费",
    "loss": "loss_rate 线损率 网损率 损耗率 线损",
    "loss_rate": "loss 线损率 网损率 损耗率 线损",
    "tariff_includes_loss": "含线损 含网损 是否含线损 输电价含线损 输电价是否含线损",
    # Plants
    "fuel": "燃料 燃料类型 电源类型 机组类型",
    "dispatch": "调度方式 调度类型",
    "min": "pmin minimum 最小出力 最小技术出力 最小功率 出力下限 下限 最低出力 "
    "最低技术出力 最小稳定出力",
    "max": "pmax maximum capacity rated 最大出力 最大功率 出力上限 上限 装机容量 额定容量 额定功率 "
    "额定出力 最高出力 最大技术出力 铭牌容量 机组容量 装机",
    "ramp": "ramp_rate 爬坡 爬坡率 爬坡速率 爬坡速度 爬坡能力 调节速率",
    "min_up": "min_up_time 最小开机时间 最小运行时间 最小连续运行时间 最小连续开机时间 "
    "最短开机时间 最短运行时间 最短连续运行时间 最短连续开机时间 minimum_up_time",
    "min_down": "min_down_time 最小停机时间 最小连续停机时间 最小停运时间 最短停机时间 "
    "最短连续停机时间 最短停运时间 minimum_down_time",
    "must_run": "必开 是否必开 必开机组",
    "initial_on": "初始状态 初始开机",
    "initial_h": "初始持续时间 初始时长",
    "initial_mw": "初始出力",
    "initial_mwh": "初始电量",
    "share_curve": "比例曲线 标幺曲线",
    "mw_curve": "出力曲线 功率曲线",
    "top_cost": "满负荷成本 最高成本",
    "markup": "加价率 加价比例",
    "start_cost": "startup_cost 启动成本 启动费用 启动费 开机成本 开机费用 单次启动费用",
    "no_load": "no_load_cost 空载成本 空载费用",
    "peak_regulation_price": "调峰报价 调峰价格",
    "reserve_price": "备用报价 备用价格",
    "d2_share": "d2申报比例",
    "strategy": "报价策略 申报策略 策略",
    "power": "功率 额定功率",
    "energy": "电量 储能容量 额定容量",
    "charge_efficiency": "充电效率",
    "discharge_efficiency": "放电效率",
    "mechanism_price": "机制电价",
    "mechanism_share": "机制电量比例 机制电量占比 机制比例",
    "declared_share": "日前申报比例",
    "declared_curve": "日前申报曲线",
    "bid_share": "申报比例",
    "bid_premium": "申报溢价",
}

CHOICES = {
    "true": "yes y t 1 on 是 真 有 含 开 开机 运行",
    "false": "no n f 0 off 否 假 无 不含 关 停机 停运",
    "buy": "buyer bid b purchase 买 买入 买方 买电 购 购电 购方 购入 购电方",
    "sell": "seller offer ask s sale 卖 卖出 卖方 卖电 售 售电 售方 售出 售电方",
    "excess": "正偏差 超用 多用",
    "shortfall": "负偏差 少用",
    "spread": "价差",
    "contract": "合同价 合同电价",
    "benchmark": "基准价 标杆电价",
    "up": "上调价格",
    "down": "下调价格",
    "yuan": "元 固定单价",
    "coal": "煤 煤电 燃煤 煤机 燃煤机组 燃煤发电 煤电机组",
    "gas": "气 气电 燃气 天然气 燃机 气机 燃气机组 燃气轮机 燃气发电 ccgt ocgt natural_gas",
    "nuclear": "核 核电 核能 核电机组",
    "hydro": "水 水电 水力 水电机组 水力发电",
    "wind": "风 风电 风力 风电场 风力发电 海上风电 陆上风电",
    "solar": "pv 光 光伏 太阳能 光伏电站 光伏发电",
    "other": "其他 其它",
    "market": "市场 市场化",
    "fixed": "固定 固定出力 非市场 非市场化",
    "region": "区域 网调 区域调度",
    "grid": "电网 电网公司 电网企业",
    "agent": "代理 代理购电",
    "retailer": "售电公司",
    "user": "用户 电力用户 大用户",
    "dc": "hvdc 直流",
    "ac": "交流",
    "unit": "generator 机组",
    "line": "branch 线路",
    "link": "通道 联络线",
    "planned": "计划 检修 计划检修",
    "unforeseen": "forced unplanned 非计划 非停 故障",
}

# Columns that describe a row without being data. They are skipped without a word.
REMARKS = keys_of(
    "id no index row note notes remark remarks comment comments description version updated "
    "updated_at update_time created_at create_time weekday week 序号 编号 父id 备注 说明 版本 "
    "更新时间 更新日期 创建时间 发布时间 发布日期 导出时间 入库时间 星期 周 "
    "合同编号 合同名称 合约编号 合约名称"
)

SUMS = keys_of(
    "total totals sum subtotal grand_total 合计 总计 小计 共计 总和 总量 汇总 累计 合計 小計 總計"
)
# The whole of something, which may be a total or a name.
WHOLES = keys_of("全省 全网 全市 全区 全国 全部 全年 全月 全天 全日 全厂 总体 整体 all overall")
STATISTICS = keys_of(
    "average avg mean max min maximum minimum 平均 平均值 均值 最大 最小 最大值 最小值 最高 最低"
)

# Curve files
DAY_HEADERS = keys_of(f"day {HEADERS['day']} delivery_day trade_date data_date 业务日 业务日期")
PERIOD_HEADERS = keys_of(
    "period time hour interval point slot t he time_order timestamp datetime date_time stamp "
    "hours hr hour_of_year 小时数 小时序号 hour_ending hour_beginning "
    "start end start_time end_time 时段 时刻 时间 时点 小时 时 点 点位 "
    "时间点 时间段 时段序号 时段号 时间戳 日期时刻 日期时间 数据时间 开始时间 结束时间 "
    "起始时间 开始时刻 结束时刻"
)
END_HEADERS = keys_of("he hour_ending end end_time 结束时间 结束时刻")
# HE is also Hebei, and T a temperature.
DOUBTFUL_PERIOD_HEADERS = keys_of("he t")
DATE_PART_HEADERS = (
    keys_of("year yr yyyy 年 年份 年度"),
    keys_of("month mm 月 月份 年月"),
    keys_of("day dd 日 日期 号"),
)
UNIT_HEADERS = keys_of("unit units 单位 计量单位")
VALUE_HEADERS = keys_of("value values 值 数值 数据")
# What they hold names a series, in this order.
_LABELS = (
    "series curve name type item 曲线 序列 名称 曲线名称 数据类型 类型 类别 指标 项目 数据项 "
    "province region area zone 省份 地区 区域 数据地区 bus node 节点 节点名称 unit 机组 "
    "机组名称 participant 数据所属菜单 数据来源 数据描述"
)
LABEL_HEADERS = tuple(map(key_of, _LABELS.split()))
